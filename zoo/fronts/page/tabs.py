"""What the server holds for each tab of the browser: its data, and its latest fit."""

import secrets
import threading
from collections import OrderedDict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from zoo.analysis.repeating import Precedent
from zoo.engine.model import Keywords
from zoo.fronts.page.jobs import Job
from zoo.fronts.page.workers import Workers
from zoo.observations import datasets
from zoo.observations.observations import Observations
from zoo.observations.readings import Readings
from zoo.options import READING, TESTING
from zoo.reader.options import ROLES
from zoo.reader.read import Reading
from zoo.reader.sources import Source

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

    @property
    def pointed(self) -> Keywords:
        """The layout and the columns by role: as they were told, or else as they were read."""
        own = (
            {column.name for column in self.reading.table.columns} if self.reading.table else set()
        )
        pointed = {
            role: [x for x in some if x in own] if role in ROLES else some
            for role, some in self.reading.pointed.items()
        }
        told = self.keywords.get("columns", {})
        pointed |= {
            k: [x] if isinstance(x, str) else list(x or ())
            for k, x in told.items()
            if k != "censored"
        }
        said = {k: x for k, x in self.keywords.items() if k in ("layout", "failed_values")}
        return said | pointed

    def open(self, source: Source | str, name: str) -> None:
        self.source, self.name = source, name
        self.guess()

    def guess(self) -> None:
        """Read it with nothing told."""
        self.keep(self.reread(self.repeated(reading=True)))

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

    def reread(self, keywords: Keywords) -> "Tab":
        """Return a copy that is read with other keywords, so that any which fail cost nothing."""
        if not isinstance(self.source, Source):
            return replace(self, keywords=keywords, reading=Reading(data=datasets.load(self.name)))
        if (reading := Reading.of(self.source, keywords, {})).holds_readings:
            # The form asks readings for their limit.
            return self.reread(keywords | {"layout": "readings"})
        return replace(self, keywords=keywords, reading=reading)

    def keep(self, reread: "Tab") -> None:
        self.cancel()
        self.keywords, self.reading = reread.keywords, reread.reading

    def fit(self, keywords: Keywords, fields: Mapping[str, str], workers: Workers) -> None:
        assert self.source is not None and self.data is not None
        if self.like:
            self.like.require_same_units(self.data)
        self.cancel()
        # The form has the menu of parts.
        keywords = {name: x for name, x in self.keywords.items() if name != "by"} | keywords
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
