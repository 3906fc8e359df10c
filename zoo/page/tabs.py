"""What the server holds for each tab of the browser: its data, and its latest fit."""

import logging
import secrets
import threading
from collections import OrderedDict
from dataclasses import dataclass, field
from itertools import islice
from typing import TYPE_CHECKING

from zoo import fitting, many, wording
from zoo.choice import ModelChoice
from zoo.engine.model import Keywords
from zoo.errors import DataError, ImproperPosteriorError
from zoo.lifedata import datasets
from zoo.lifedata.data import LifeData
from zoo.messages import Message
from zoo.presentation.answer import Answer
from zoo.reading.read import Reading
from zoo.reading.sources import Source

if TYPE_CHECKING:
    from zoo.presentation.plots.selection import Plot

_MOST_TABS, _PLOTS = 24, 4
# PyTensor is not safe in threads, and one fit at a time is also the quickest way through several.
_FITTING = threading.Lock()


class Cancelled(Exception):
    pass


@dataclass
class Job:
    source: Source | str
    name: str
    """What a command would call the source."""
    keywords: Keywords
    title: str = "Waiting to start"
    share_done: float = 0.0
    cancelled: bool = False
    answer: Answer | None = None
    parts: dict[str, many.Row] | None = None
    """In place of an answer, if each part was fitted by itself."""
    summary: str = ""
    error: str = ""

    @property
    def command(self) -> list[str]:
        return ["zoo", "fit", self.name, *wording.flags(self.keywords)]

    @property
    def code(self) -> str:
        keywords = "".join(f", {name}={wording.python(x)}" for name, x in self.keywords.items())
        if "by" in self.keywords:
            return f"import zoo\n\nprint(zoo.fit_each({self.name!r}{keywords}))"
        return f"import zoo\n\nanswer = zoo.fit({self.name!r}{keywords})\nprint(answer)"

    def _watch(self, title: str, done: int = 0, total: int = 1) -> None:
        if self.cancelled:
            raise Cancelled
        self.title, self.share_done = title, done / max(total, 1)

    def run(self) -> None:
        from zoo.presentation.html import summary

        try:
            with _FITTING:
                self._watch("Reading the data")
                if by := (keywords := dict(self.keywords)).pop("by", None):
                    self.parts = dict(many.rows(self.source, by, keywords, None, self._watch))
                    return
                request = fitting.Request.of(self.keywords)
                choice = ModelChoice.of(self.source, request.of_choice)
                # The report adds the question's own flags to the command that it prints.
                command = ["zoo", "fit", self.name, *wording.flags(request.of_choice)]
                answer = fitting.answer(choice, request, self._watch, command=command)
                self.summary = summary(answer._findings, wording.Front.WORDS, pictures=0)
                self.answer = answer
        except Cancelled:
            pass
        except (DataError, ImproperPosteriorError) as error:
            self.error = Message(error)
        except Exception as error:
            logging.getLogger(__name__).exception("A fit failed.")
            self.error = (
                f"The fit failed by a fault of the program ({type(error).__name__}). Its window "
                "has the details."
            )

    def plots(self) -> "list[Plot]":
        from zoo.presentation.plots.selection import plots

        assert self.answer is not None
        return list(islice(plots(self.answer._findings), _PLOTS))

    def report(self, file: str, title: str, details: dict[str, str]) -> bytes:
        from zoo.presentation.reports.report import Cover, as_bytes

        assert self.answer is not None
        with _FITTING:
            return as_bytes(
                self.answer._findings, file, self.answer._command, Cover(title, details)
            )


@dataclass
class Tab:
    source: Source | str | None = None
    """A table, or the name of a bundled set."""
    name: str = ""
    keywords: Keywords = field(default_factory=dict)
    """Those of `zoo.read`."""
    reading: Reading = field(default_factory=Reading)
    job: Job | None = None

    @property
    def data(self) -> LifeData | None:
        return self.reading.data

    def open(self, source: Source | str, name: str) -> None:
        self.source, self.name = source, name
        self.read({})

    def read(self, keywords: Keywords) -> None:
        assert self.source is not None
        self.cancel()
        if isinstance(self.source, str):
            self.keywords, self.reading = {}, Reading(data=datasets.load(self.source))
        else:
            self.keywords, self.reading = keywords, Reading.of(self.source, keywords, {})

    def fit(self, keywords: Keywords) -> None:
        assert self.source is not None
        self.cancel()
        keywords = self.keywords | keywords
        if keywords.get("by") == "sheet":
            keywords.pop("sheet", None)
        self.job = Job(self.source, self.name, keywords)
        threading.Thread(target=self.job.run, daemon=True).start()

    def cancel(self) -> None:
        if self.job:
            self.job.cancelled, self.job = True, None


class Tabs:
    """By a secret that only the tab knows. The one idle for longest makes way for a new one."""

    def __init__(self) -> None:
        self._tabs: OrderedDict[str, Tab] = OrderedDict()
        self._lock = threading.Lock()

    def new(self) -> str:
        with self._lock:
            self._tabs[key := secrets.token_urlsafe(24)] = Tab()
            if len(self._tabs) > _MOST_TABS:
                self._tabs.popitem(last=False)[1].cancel()
            return key

    def get(self, key: str) -> Tab | None:
        with self._lock:
            if key in self._tabs:
                self._tabs.move_to_end(key)
            return self._tabs.get(key)


def warm_up() -> None:
    """Load the sampler and the plots while the user is still choosing a file."""
    Job("proschan", "proschan", {"check": False, "calibrate": False}).run()
