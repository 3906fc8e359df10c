"""One fit of the page: what was asked, how far it has come, and its answer."""

import math
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from importlib import import_module

from zoo.analysis.choice import ModelChoice
from zoo.engine.model import Keywords
from zoo.errors import DataError
from zoo.fronts import fitting, many, series
from zoo.fronts.page.workers import Cancelled, Watch, Workers
from zoo.messages import Message
from zoo.presentation import wording
from zoo.presentation.answer import Answer
from zoo.reader.sources import Source

type Result = Answer | dict[str, many.Row]
"""An answer; or a row for each part."""

# Each fit takes a few hundred megabytes, and every core.
_TURNS = threading.Semaphore(2)
_LONG_WAIT = 3


def _fit(source: Source | str, name: str, keywords: Keywords, watch: Watch) -> Result:
    watch("Reading the data")
    if (keywords := dict(keywords)).pop("in_series", False):
        return series.answer(source, keywords, watch)
    if by := keywords.pop("by", None):
        return dict(many.rows(source, by, keywords, None, watch))
    request = fitting.Request.of(keywords)
    # The report adds the question's own flags to the command that it prints.
    of_fit = {k: x for k, x in keywords.items() if k in request.of_choice or k == "method"}
    command = ["zoo", "fit", name, *wording.flags(of_fit)]
    return fitting.answer(
        ModelChoice.of(source, request.of_choice), request, watch, command=command
    )


def report(answer: Answer, file: str, title: str, details: dict[str, str], _: Watch) -> bytes:
    return answer._report_as_bytes(file, title, details)


def warm_up(workers: Workers) -> None:
    """Load the sampler and the plots while the user is still choosing a file."""
    with suppress(DataError):
        workers.run(_fit, "proschan", "proschan", {"check": False, "calibrate": False})
    import_module("zoo.presentation.html")


@dataclass
class Job:
    source: Source | str
    name: str
    """What a command would call the source."""
    keywords: Keywords
    fields: Mapping[str, str] = field(default_factory=dict)
    """The page's, as they were when it was asked for."""
    title: str = "Starting"
    share_done: float = 0.0
    begun: float = field(default_factory=time.monotonic)
    cancelled: bool = False
    result: Result | None = None
    error: str = ""

    @property
    def command(self) -> str:
        verb = "series" if "in_series" in self.keywords else "fit"
        return wording.joined(["zoo", verb, self.name, *wording.flags(self._given)])

    @property
    def _given(self) -> Keywords:
        return {name: value for name, value in self.keywords.items() if name != "in_series"}

    @property
    def code(self) -> str:
        keywords = "".join(f", {name}={wording.python(x)}" for name, x in self._given.items())
        verb = "fit_each" if "by" in self.keywords else "fit"
        verb = "in_series" if "in_series" in self.keywords else verb
        return f"import zoo\n\nanswer = zoo.{verb}({self.name!r}{keywords})\nprint(answer)"

    def _watch(self, title: str = "", done: int = 0, total: int = 1) -> None:
        if self.cancelled:
            raise Cancelled
        if title:
            self.begun = self.begun if title == self.title else time.monotonic()
            self.title, self.share_done = title, done / max(total, 1)

    @property
    def status(self) -> str:
        """The work in hand, and after a few seconds how long is left of it."""
        spent = time.monotonic() - self.begun
        if spent < _LONG_WAIT or not 0 < self.share_done < 1:
            return self.title
        return f"{self.title}, with about {math.ceil(spent / self.share_done - spent)} s left"

    def run(self, workers: Workers) -> None:
        with suppress(Cancelled):
            while not _TURNS.acquire(timeout=0.1):
                self._watch("Waiting for the fits of other tabs")
            try:
                self._watch("Starting")
                asked = self.source, self.name, self.keywords
                self.result = workers.run(_fit, *asked, watch=self._watch)
            except DataError as error:
                self.error = Message(error)
            finally:
                _TURNS.release()
