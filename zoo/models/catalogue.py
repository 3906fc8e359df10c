"""Every model. The package's exports, the command and the contract tests all read this."""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from zoo.models.common.ageing import AgeingModel
    from zoo.observations.observations import Observations

FACTORY_MODULES = {
    "simple_step_exponential": "zoo.models.papers.step_exponential.model",
    "multi_step_exponential": "zoo.models.papers.step_exponential.model",
    "step_weibull": "zoo.models.papers.step_weibull.model",
    "step_generalized_exponential": "zoo.models.papers.step_generalized_exponential",
    "masked_exponential": "zoo.models.papers.masked_exponential.model",
    "accelerated_life": "zoo.models.lives.general.factories",
    "series_system": "zoo.models.lives.general.factories",
    "degradation": "zoo.models.wear.factory",
    "fatigue": "zoo.models.fatigue.model",
    "strength": "zoo.models.strength.model",
}


def factory(name: str) -> Callable[..., Any]:
    from zoo import arguments

    return getattr(
        import_module(FACTORY_MODULES[arguments.choice("model", name, FACTORY_MODULES)]), name
    )


def kind(name: str) -> "type[AgeingModel]":
    return vars(factory(name))["kind"]


def stands_alone(name: str) -> bool:
    """Whether a model brings its own quantities, in place of a lifetime and a clock."""
    from zoo.models.common.standalone import Standalone

    return issubclass(kind(name), Standalone)


def takes(name: str, keyword: str) -> bool:
    return keyword in kind(name).keywords()


def general(data: "Observations", keywords: Mapping[str, Any]) -> str:
    """The general model that suits some data."""
    if data.usual_model:
        return data.usual_model
    causes = len(getattr(data, "components", ())) > 1 or keywords.get("components") is not None
    one_life = any(keywords.get(name) for name in ("limited", "threshold", "mixture"))
    one_life |= "|" in str(keywords.get("formula"))
    return "series_system" if causes and not one_life else "accelerated_life"
