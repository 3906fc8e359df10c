"""A factor as a model uses it."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from zoo.errors import DataError
from zoo.observations.batch import Exposure
from zoo.observations.causes import label

PROFILE = "profile"
"""The labels of a plan's profiles serve as a factor of this name."""
_MOST_NAMED = 12
# The names of other dimensions, and of variables, in a fit or in `zoo.life`.
_TAKEN = re.compile(
    "chain|draw|cause|change|step|fraction|time|unit|population|(shape_)?(stress|level|slope|effect)"
    "|shape|scale|rate|q|acceleration|threshold|susceptible|weak|masking|lot_sd|lot_effect"
    "|log_prior|likelihood|(component_)?(b_life|mean_life|reliability|failure_rate)|free_.*"
)


@dataclass(frozen=True)
class Factor:
    name: str
    levels: tuple[str, ...]
    dim: str
    """Its dimension in a fit."""
    use: int | None = None
    """The level at which life is wanted. With none, it is given for each, or for a new lot."""

    def index(self, argument: str, level: Any) -> int:
        if (text := label(level)) not in self.levels:
            more = ", ..." if len(self.levels) > _MOST_NAMED else ""
            raise DataError(
                f"`{argument}` gives {self.name} the level {text!r}, which is unknown to the fit. "
                f"Its levels are {', '.join(self.levels[:_MOST_NAMED])}{more}."
            )
        return self.levels.index(text)

    def codes(self, exposure: Exposure) -> np.ndarray:
        """Each row's index among the levels."""
        if self.name in exposure.levels:
            labels, codes = exposure.levels[self.name], exposure.codes(self.name)
        elif self.name == PROFILE and exposure.profile is not None:
            return exposure.profile
        else:
            assert exposure.stress is not None
            column = exposure.stress[..., exposure.names.index(self.name) if exposure.names else 0]
            values, codes = np.unique(column, return_inverse=True)
            labels, codes = tuple(map(label, values.tolist())), codes.reshape(column.shape)
        if labels == self.levels:
            return codes
        return np.array([self.levels.index(text) for text in labels])[codes]


def dimension(name: str, others: Collection[str]) -> str:
    """A factor's own name, wherever netCDF and ArviZ can take that and no other has it."""
    plain = "".join(letter if letter.isalnum() else "_" for letter in name)
    dim = f"{plain}_level" if _TAKEN.fullmatch(plain) else plain
    while dim in others:
        dim += "_"
    return dim
