"""What the server holds for each tab of the browser: its data, and its latest fit."""

import secrets
import threading
from collections import OrderedDict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from zoo.engine.model import Keywords
from zoo.lifedata import datasets
from zoo.lifedata.observations import Observations
from zoo.lifedata.readings import Readings
from zoo.page.jobs import Job
from zoo.page.workers import Workers
from zoo.reading.keywords import READING, TESTING
from zoo.reading.read import Reading
from zoo.reading.sources import Source
from zoo.repeating import Precedent

_MOST_TABS = 24


@dataclass
class Tab:
    source: Source | str | None = None
    """A table, or the name of a bundled set."""
    name: str = ""
    keywords: Keywords = field(default_factory=dict)
    """Those of `zoo.read`."""
    reading: Reading = field(default_factory=Reading)
    job: Job | None = None
    like: Precedent | None = None
    """A saved analysis, to be repeated on each table that is opened."""
    lock: threading.Lock = field(default_factory=threading.Lock)
    """Held by each request that changes it, so that what is shown is what would be fitted."""

    @property
    def data(self) -> Observations | None:
        return self.reading.data

    def open(self, source: Source | str, name: str) -> None:
        self.source, self.name = source, name
        self.guess()

    def guess(self) -> None:
        """Read it with nothing told. The form asks readings for their limit."""
        keywords = self.repeated(reading=True)
        reading = self.read(keywords)
        if reading.holds_readings:
            reading = self.read(keywords := {"layout": "readings"})
        self.keep(keywords, reading)

    def repeated(self, *, reading: bool) -> Keywords:
        """Return those keywords of a saved analysis that are for ``reading``, or else the rest."""
        if self.like is None:
            return {}
        every = self.like.under(self.source, {})
        if isinstance(self.like.data, Readings) and isinstance(self.source, Source):
            every["layout"] = "readings"
        of_reading = {*READING, *TESTING} - {"change_times"}
        of_reading -= {"stresses"} if "change_times" in every else set()
        return {k: x for k, x in every.items() if k != "like" and (k in of_reading) == reading}

    def read(self, keywords: Keywords) -> Reading:
        """It changes nothing, so that keywords which are refused cost nothing."""
        if isinstance(self.source, Source):
            return Reading.of(self.source, keywords, {})
        return Reading(data=datasets.load(str(self.source)))

    def keep(self, keywords: Keywords, reading: Reading) -> None:
        self.cancel()
        self.keywords, self.reading = keywords, reading

    def fit(self, keywords: Keywords, fields: Mapping[str, str], workers: Workers) -> None:
        assert self.source is not None and self.data is not None
        if self.like:
            self.like.require_same_units(self.data)
        self.cancel()
        keywords = self.keywords | keywords
        if keywords.get("by") == "sheet":
            keywords.pop("sheet", None)
        self.job = Job(self.source, self.name, keywords, fields)
        threading.Thread(target=self.job.run, args=[workers], daemon=True).start()

    def cancel(self) -> None:
        if self.job:
            self.job.cancelled, self.job = True, None

    def copy(self) -> "Tab":
        """For a tab that was duplicated. Work under way stays with the first."""
        finished = self.job if self.job and self.job.result else None
        return replace(self, job=finished, lock=threading.Lock())


class Tabs:
    """By a secret that only the tab knows. The one idle for longest makes way for a new one."""

    def __init__(self) -> None:
        self._tabs: OrderedDict[str, Tab] = OrderedDict()
        self._lock = threading.Lock()

    def new(self, like: Tab | None = None) -> str:
        with self._lock:
            self._tabs[key := secrets.token_urlsafe(24)] = like.copy() if like else Tab()
            if len(self._tabs) > _MOST_TABS:
                self._tabs.popitem(last=False)[1].cancel()
            return key

    def get(self, key: str) -> Tab | None:
        with self._lock:
            if key in self._tabs:
                self._tabs.move_to_end(key)
            return self._tabs.get(key)
