"""What the server holds for each tab of the browser: its data, and its latest fit."""

import logging
import secrets
import threading
from collections import OrderedDict
from dataclasses import dataclass, field

from zoo import fitting, wording
from zoo.choice import ModelChoice
from zoo.engine.model import Keywords
from zoo.errors import DataError, ImproperPosteriorError
from zoo.lifedata import datasets
from zoo.lifedata.data import LifeData
from zoo.messages import Message
from zoo.presentation.answer import Answer
from zoo.reading.read import Reading
from zoo.reading.sources import Source

_MOST_TABS = 24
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
    summary: str = ""
    error: str = ""

    @property
    def command(self) -> list[str]:
        return ["zoo", "fit", self.name, *wording.flags(self.keywords)]

    @property
    def code(self) -> str:
        keywords = "".join(f", {name}={wording.python(x)}" for name, x in self.keywords.items())
        return f"import zoo\n\nanswer = zoo.fit({self.name!r}{keywords})\nprint(answer)"

    def _watch(self, title: str, done: int = 0, total: int = 1) -> None:
        if self.cancelled:
            raise Cancelled
        self.title, self.share_done = title, done / max(total, 1)

    def run(self) -> None:
        from zoo.presentation.reports.report import summary

        try:
            with _FITTING:
                self._watch("Reading the data")
                request = fitting.Request.of(self.keywords)
                choice = ModelChoice.of(self.source, request.of_choice)
                # The report adds the question's own flags to the command that it prints.
                command = ["zoo", "fit", self.name, *wording.flags(request.of_choice)]
                answer = fitting.answer(choice, request, self._watch, command=command)
                self.summary = summary(answer._findings, as_flags=True, pictures=0)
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

    def plots(self) -> str:
        """These take a second or more, so the answer is shown without waiting for them."""
        from zoo.presentation.reports.report import figures_of

        assert self.answer is not None
        with _FITTING:
            return figures_of(self.answer._findings, pictures=4)

    def report(self) -> str:
        from zoo.presentation.reports.report import page

        assert self.answer is not None
        with _FITTING:
            return page(self.answer._findings, self.answer._command)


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
        self.job = Job(self.source, self.name, self.keywords | keywords)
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
