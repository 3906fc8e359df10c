"""A PyMC model whose graph is built when it is first looked at.

Building the graph takes twice as long as a closed form or a maximum, and those never read it.
"""

import threading
from collections.abc import Callable
from typing import Any

import pymc as pm

_lock = threading.RLock()


class DeferredModel(pm.Model):
    """Any use of it turns it, in place, into the plain ``pm.Model`` that ``build`` returns."""

    def __getattribute__(self, name: str) -> Any:
        if name == "__class__":
            return pm.Model
        _complete(self)
        return getattr(self, name)

    def __setattr__(self, name: str, value: Any) -> None:
        _complete(self)
        setattr(self, name, value)


def defer[T](build: Callable[[T], pm.Model], source: T) -> pm.Model:
    model = object.__new__(DeferredModel)
    _state(model)["pending"] = build, source
    return model


def pending_source(model: Any) -> Any:
    """What the model is to be built from, or None if it has been, and so may have been changed."""
    with _lock:
        return _state(model)["pending"][1] if type(model) is DeferredModel else None


def _complete(model: DeferredModel) -> None:
    with _lock:
        if type(model) is DeferredModel:
            state = _state(model)
            build, source = state["pending"]
            state.update(vars(build(source)))
            object.__setattr__(model, "__class__", pm.Model)
            del state["pending"]


def _state(model: DeferredModel) -> dict[str, Any]:
    return object.__getattribute__(model, "__dict__")
