"""One job of a model: giving whatever it has in closed form. By default that is nothing."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from zoo.errors import DataError
from zoo.messages import Message, Option
from zoo.observations.batch import Batch
from zoo.observations.schedule import Schedule

if TYPE_CHECKING:
    from zoo.engine.numerics.marginals import Marginal
    from zoo.engine.numerics.quadrature import Accuracy


class ClosedForms:
    has_closed_form: bool = False
    prior: Any

    def closed_form_suits(self, tests: Batch) -> bool:
        return self.has_closed_form and not callable(self.prior)

    def closed_form(
        self, tests: Batch, fractions: tuple[float, ...], accuracy: "Accuracy"
    ) -> Mapping[str, "Marginal"]:
        """Each label's marginal posterior, in a model that ``has_closed_form``."""
        raise NotImplementedError

    def finite_sum(
        self, truth: Mapping[str, float], levels: tuple[float, ...], fractions: tuple[float, ...]
    ) -> tuple[dict[str, np.ndarray], float]:
        """Each label's coverage without simulation, and the chance of a test with no posterior."""
        raise DataError(
            Message(
                "This model has no finite sum for its coverage. Leave out ",
                Option("method", "sum"),
                ".",
            )
        )

    def bounds_only(self, data: Any) -> bool:
        """Whether these data have no posterior, yet give classical lower bounds on life."""
        return False

    def bound_is_exact(self, schedule: Schedule) -> bool:
        """Whether posterior bounds on the system's life hold at exactly their rate."""
        return False

    def unbiased(self, data: Any) -> dict[str, float] | None:
        """Unbiased estimates by label, where the model has them."""
        return None
