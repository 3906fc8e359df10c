"""A model with data that it has accepted."""

from dataclasses import dataclass
from typing import Self

from zoo.engine.model import Model
from zoo.errors import ImproperPosteriorError, warn
from zoo.messages import Aside, Message

IMPROPER = Aside(" (The posterior is improper.)")


@dataclass(frozen=True)
class Problem[M: Model, Data]:
    model: M
    data: Data
    cautions: tuple[str, ...] = ()
    """What makes the answer on these data weak."""

    def announced(self) -> Self:
        for caution in self.cautions:
            warn(caution)
        return self

    def require_posterior(self) -> None:
        if reason := self.model.improper(self.data):
            raise ImproperPosteriorError(Message(reason, IMPROPER))
