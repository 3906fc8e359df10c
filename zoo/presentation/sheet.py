"""An answer as it is shown. Every front lays out a Sheet, whatever kind of model made it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from zoo.analysis.answers.gate import Objection
from zoo.messages import Message, joined
from zoo.presentation.text import PrintedTable

if TYPE_CHECKING:
    from zoo.presentation.plots.selection import Plot


@dataclass(frozen=True)
class Evidence:
    """A line on one of the things that the number to sign rests on."""

    subject: str
    text: str
    grave: bool


@dataclass(frozen=True)
class Lead:
    """The quantity that heads the answer."""

    label: str
    title: str
    estimate: float
    printed: str
    """Its bound, rounded down to the digits that hold."""
    unit: str
    to_sign: str
    """The same in a sentence, for the report."""


@dataclass(frozen=True)
class Sheet:
    title: str
    headline: str
    tone: str
    lead: Lead
    lowest: dict[str, float]
    """By label: the bounds that are signed if there is no problem, and are else provisional."""
    problems: tuple[Objection, ...]
    cautions: list[str]
    verdict: str | None
    requirement: list[tuple[str, str]]
    """The report's rows on it, if there is one."""
    tables: list[PrintedTable]
    rests_on: list[str]
    statements: list[str]
    evidence: list[Evidence]
    of_data: list[str]
    of_test: str
    of_model: str
    of_bound: str
    meaning: str
    inputs: Callable[[], list[tuple[str, str]]]
    """What was read, with its digest."""
    details: Callable[[bool], Iterator[str | PrintedTable]]
    """For a statistician. It is told whether to give parameters their titles."""
    plots: "Callable[[], Iterator[Plot]]"
    as_object: Callable[[], dict[str, Any]]
    """The keys of the JSON that only this kind of answer has."""
    stress_limit: float | None = None

    @property
    def in_brief(self) -> str:
        return Message("It rests on this: ", joined(" ", self.rests_on))

    @property
    def warnings(self) -> list[str]:
        return [*(problem.text for problem in self.problems), *self.cautions]
