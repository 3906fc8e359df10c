"""A model with data that it has accepted: what every factory makes first, without PyMC."""

from dataclasses import dataclass

from zoo.engine import problem as engine
from zoo.errors import DataError, ImproperPosteriorError
from zoo.messages import Message
from zoo.models import routes
from zoo.models.common.ageing import AgeingModel
from zoo.models.lives.model import LifeModel
from zoo.observations.data import LifeData
from zoo.observations.observations import Observations


@dataclass(frozen=True)
class Problem(engine.Problem[AgeingModel, Observations]):
    shortage: str | None = None
    """Why there is no posterior, for data that are to get classical bounds in its place."""

    @classmethod
    def of(cls, model: AgeingModel, data: Observations) -> "Problem":
        """Refuse data that give no posterior, and note those that give a weak one."""
        model.check_rows(data)
        if model.bounds_only(data := model.as_fitted(data)):
            return cls(model, data, ())
        reason = model.guide().improper(data) if model.prior_is_own else model.improper(data)
        if reason and not model.prior_is_own:
            raise _improper(model, data, reason)
        model.check_rows(data)
        cautions = list(model.cautions(data))
        if reason:
            lead = "The posterior exists only if your prior is proper, and will depend on it."
            cautions.insert(0, Message(f"{lead} Under the default prior it would not: ", reason))
        return cls(model, data, tuple(cautions))

    @classmethod
    def for_bounds(cls, model: AgeingModel, data: Observations) -> "Problem":
        """The same, but data with too few failures for the model are accepted."""
        model.check_rows(data)
        fitted = model.as_fitted(data)
        reason = None if model.prior_is_own or model.bounds_only(data) else model.improper(fitted)
        if not (reason and model.gets_bounds(fitted, reason)):
            return cls.of(model, data)
        return cls(model, model.as_fitted(data, posterior=False), (), reason)

    @classmethod
    def for_counting(cls, model: AgeingModel, data: Observations) -> "Problem":
        """For the binomial bound, which any data give."""
        model.check_rows(data)
        cautions = tuple(AgeingModel.cautions(model, data))
        return cls(model, model.as_fitted(data, posterior=False), cautions)

    @classmethod
    def for_maximum(cls, model: AgeingModel, data: Observations) -> "Problem":
        """With no posterior asked for."""
        model.check_rows(data := model.as_fitted(data))
        if reason := model.guide().improper(data):
            return cls(
                model,
                data,
                (Message("These data are too few for the model, so doubt the bounds. ", reason),),
            )
        return cls(model, data, tuple(model.cautions(data)))

    def of_lives(self, what: str = "That") -> tuple[LifeModel, LifeData]:
        """The model and the data, for something that readings cannot give."""
        if isinstance(self.model, LifeModel) and isinstance(self.data, LifeData):
            return self.model, self.data
        kind = type(self.data).__name__.lower()
        fitted = f"the model {self.model.name}" if isinstance(self.data, LifeData) else kind
        raise DataError(f"{what} is not worked out for {fitted}.")

    def require_proper(self) -> None:
        if self.shortage:
            raise _improper(self.model, self.data, self.shortage)

    def require_posterior(self) -> None:
        self.require_proper()
        if self.model.bounds_only(self.data):
            raise ImproperPosteriorError(
                "No unit failed, so there is no estimate. `zoo.exact` gives the "
                "lower bounds on life."
            )


def _improper(model: AgeingModel, data: Observations, reason: str) -> ImproperPosteriorError:
    return ImproperPosteriorError(
        Message(reason, engine.IMPROPER, " ", routes.to_an_answer(model, data))
    )
