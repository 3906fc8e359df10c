"""What came of testing one point of a model."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from zoo.analysis.checks.testing import BORDERLINE
from zoo.engine.model import Keywords


@dataclass(frozen=True)
class Check:
    p_value: float
    contradicted: bool
    message: str
    remedy: Keywords | None = None
    """Keywords of `zoo.fit`, to lay over those that were given."""
    subject: str = ""
    """What was tested, in words. It is empty if the model does not assume this point at all."""

    def as_row(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "subject"}

    @property
    def state(self) -> str:
        if np.isnan(self.p_value):
            return "could not be tested"
        if self.contradicted:
            return "CONTRADICTED"
        return "borderline" if self.p_value < BORDERLINE else "not contradicted"
