"""Every model. The package's exports, the command and the contract tests all read this."""

from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from zoo.models.model import LifeModel

FACTORY_MODULES = {
    "simple_step_exponential": "zoo.models.step_exponential.model",
    "multi_step_exponential": "zoo.models.step_exponential.model",
    "step_weibull": "zoo.models.step_weibull.model",
    "step_generalized_exponential": "zoo.models.step_generalized_exponential",
    "masked_exponential": "zoo.models.masked_exponential.model",
    "accelerated_life": "zoo.models.general.model",
    "series_system": "zoo.models.general.model",
}


def factory(name: str) -> Callable[..., Any]:
    from zoo import arguments

    return getattr(
        import_module(FACTORY_MODULES[arguments.choice("model", name, FACTORY_MODULES)]), name
    )


def kind(name: str) -> "type[LifeModel]":
    return vars(factory(name))["kind"]
