"""What the reader asks when a table could be read in more than one way."""

from dataclasses import dataclass, field
from typing import Any

from zoo.errors import DataError
from zoo.observations.observations import Observations

type Ways = dict[str, dict[str, Any]]
"""From a clause that could be true of the table to the keywords of `zoo.read` that say so.

They need not work: `zoo.reader.choices` tries each before it is offered.
"""


@dataclass(frozen=True)
class Doubt:
    """About a reading that was made."""

    text: str
    ways: Ways = field(default_factory=dict)
    follows_first: bool = False
    """Whether the first way that works is likelier than the reading that was made."""


@dataclass(frozen=True)
class Interpretation:
    data: Observations
    doubts: list[Doubt]
    pointed: dict[str, Any]
    """The ``layout``, and the names of the columns by role, that would tell this reading."""


class Unsure(DataError):
    """No reading was made."""

    def __init__(self, text: str, ways: Ways | None = None) -> None:
        super().__init__(text)
        self.ways = ways or {}
