"""The verb `read`."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import IO, Any

import pandas as pd

from zoo.engine.model import Keywords
from zoo.engine.numerics import figures
from zoo.errors import DataError, ReadingWarning, warn
from zoo.files import PathLike
from zoo.messages import PARTS, Message, Note
from zoo.observations.observations import Observations
from zoo.observations.plan import Plan
from zoo.observations.readings import Readings
from zoo.reader import interpret, names
from zoo.reader import trials as once
from zoo.reader.choices import Attempt, Trials, merged
from zoo.reader.doubts import Doubt, Interpretation, Unsure, Ways
from zoo.reader.options import Options
from zoo.reader.profiles import with_profiles_read
from zoo.reader.readings import interpret as readings
from zoo.reader.sources import Source
from zoo.reader.table import Table, has_column

_OF_LIVES = {
    "layout",
    "stack",
    "readouts",
    "sudden_death",
    "at_zero",
    "failed_values",
    "censored_values",
}
_READERS: dict[str | None, Callable[..., Interpretation]] = {
    "readings": readings.readings,
    "trials": once.trials,
}
_NEEDS_LIMIT = (
    "This looks like a degradation test, not lives. To fit it, give the `limit` at which a unit "
    "has failed, or the `change` from its start."
)
_BY_ITSELF = "Each {} is to be fitted by itself, so give these data to `zoo.fit_each`."
_TELLING = " To have nothing guessed, say what a row is with `layout`, and name its `columns`."


@dataclass
class Reading:
    """All that came of one call, whether or not it gave data."""

    table: Table | None = None
    data: Observations | None = None
    message: str = ""
    """The error if there are no data, and else any warning."""
    question: str = ""
    """The same, without its advice."""
    choices: dict[str, Keywords] = field(default_factory=dict)
    pointed: Keywords = field(default_factory=dict)
    """As in `Interpretation`."""
    holds_readings: bool = False
    """Whether it was refused as lives for that reason."""

    @classmethod
    def of(cls, source: Source, keywords: Keywords, roles: Mapping[str, list[str]]) -> "Reading":
        """``roles`` are a formula's. They apply to the columns that the table has."""

        def prepared(keywords: Keywords) -> tuple[Table, Options]:
            options = Options.of(with_profiles_read(keywords))
            table = source.table(options)
            return table, _with_roles(options, table, roles)

        def interpreted(table: Table, options: Options) -> Interpretation:
            is_open = not (options.layout or options.names("time"))
            found = once.staircase(table, options, source.name) if is_open else None
            return found or _READERS.get(options.layout, interpret.life_data)(
                table, options, source.name
            )

        def attempt(keywords: Keywords) -> Interpretation:
            return interpreted(*prepared(keywords))

        reading = cls()
        try:
            reading.table, options = prepared(keywords)
            found = interpreted(reading.table, options)
            reading.data, doubts, reading.pointed = found.data, found.doubts, found.pointed
        except DataError as error:
            doubts = [Doubt(Message(error), error.ways if isinstance(error, Unsure) else {})]
        if doubts and not keywords.keys() & _OF_LIVES:
            doubts = reading._with_readings(doubts, attempt, keywords)
        if doubts:
            reading._ask(doubts, Trials(attempt, keywords, source.rows, reading.data))
        if reading.data:
            # The data are new, and to check a million rows again for these would be slow.
            said = [reading.message] if doubts else []
            said += [Note.on(PARTS, _BY_ITSELF.format(by))] if (by := keywords.get("by")) else []
            vars(reading.data).update(sha256=source.sha256, doubts=tuple(said))
        return reading

    def _with_readings(
        self, doubts: list[Doubt], attempt: Attempt, keywords: Keywords
    ) -> list[Doubt]:
        """Where nothing marks a survivor, the table may hold readings of wear."""
        if self.data and not self.data.on_test.failed.all():
            return doubts
        as_readings: Ways = {"the table holds readings of wear": {"layout": "readings"}}
        trials = Trials(attempt, keywords, 0, None).choices(Doubt("", as_readings))
        if not trials or not isinstance(data := trials[0].data, Readings):
            return doubts
        if trials[0].changes.keys() == {"layout"} and _are_plainly_readings(data):
            self.data, self.holds_readings = None, True
            return [Doubt(_NEEDS_LIMIT, as_readings | doubts[0].ways)]
        if "time" in trials[0].changes.get("columns", ()) or not _is_a_measure(data):
            return doubts
        # The last way is to leave things as they are, and stays last.
        ways = dict(list(doubts[0].ways.items())[: -1 if self.data else None])
        ways = ways | as_readings | doubts[0].ways
        return [replace(doubts[0], ways=ways), *doubts[1:]]

    def _ask(self, doubts: list[Doubt], trials: Trials) -> None:
        choices = trials.choices(doubts[0])
        self.choices = {choice.phrase: merged(trials.given, choice.changes) for choice in choices}
        if choices and doubts[0].follows_first:
            self.data = choices[0].data
        lead = f"As we read it, {self.data.in_words}. " if self.data else ""
        self.question = Message(lead, doubts[0].text)
        more = f" Then {figures.counted(len(doubts) - 1, 'more question')} may follow."
        telling = _TELLING if self.table and not trials.given.get("layout") else ""
        self.message = Message(
            self.question, trials.advice(choices), telling, more * bool(doubts[1:])
        )

    def result(self) -> Any:
        """With its warning; or its error."""
        if self.data is None:
            error = DataError(self.message)
            error.question, error.choices = self.question, self.choices
            raise error
        if self.message:
            warning = ReadingWarning(self.message)
            warning.question, warning.choices = self.question, self.choices
            warn(warning)
        return self.data


def _is_a_measure(data: Readings) -> bool:
    return names.kind(data.value_name or "") in (None, "stress")


def _are_plainly_readings(data: Readings) -> bool:
    """No life is 0, and no units that fail by chance do so together three times."""
    if data.destructive:
        return (data.time == 0).any() and _is_a_measure(data)
    together = len(data) >= max(3 * data.units, 2 * len(set(data.time)))
    return bool(data.time_unit and together) or (data.time == 0).any()


def _with_roles(options: Options, table: Table, roles: Mapping[str, list[str]]) -> Options:
    stress, factors = roles.get("stress", []), roles.get("factors", [])
    if stress and "stress" not in options.chosen and all(has_column(table, x) for x in stress):
        options = options.choosing(stress=stress)
    if factors := [x for x in factors if has_column(table, x) and x not in options.names()]:
        options = options.choosing(factors=[*options.names("factors"), *factors])
    return options


def read(
    path_or_dataframe: PathLike | pd.DataFrame | IO[Any],
    *,
    plan: Plan | None = None,
    layout: str | None = None,
    columns: Mapping[str, str | Sequence[str] | None] | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    failed_values: Iterable[Any] = (),
    censored_values: Iterable[Any] = (),
    left_values: Iterable[Any] = (),
    interval_values: Iterable[Any] = (),
    header_row: int | None = None,
    range: str | None = None,
    hidden: str | None = None,
    as_of: Any = None,
    date_order: str | None = None,
    readouts: str | None = None,
    in_service: str | None = None,
    at_zero: float | str | None = None,
    time_unit: str | None = None,
    stress_unit: str | Mapping[str, str] | None = None,
    transpose: bool | None = None,
    stack: int | str | None = None,
    marked: str | None = None,
    open_values: Iterable[Any] = (),
    sudden_death: int | str | None = None,
    multiplier: float | None = None,
    summed: bool | None = None,
    only: Mapping[str, Any] | None = None,
    by: str | None = None,
    other_text: str | None = None,
    stopped: str | None = None,
    units: int | Sequence[int] | None = None,
    end_time: float | None = None,
    inspections: Sequence[float] | None = None,
    profiles: Any = None,
) -> Any:
    """Read life data from a CSV, TSV, XLSX, XLS or ODS file, or a DataFrame.

    The layout is recognised from the columns' names and cells, and the result's ``notes`` say how.
    A table is read quietly only if every header word, column and cell is understood. If not, there
    is one `ReadingWarning`; and with no plausible reading, a `DataError`. The ``choices`` of either
    hold the keywords for up to three readings, the likeliest first. Each has been tried.

    Parameters
    ----------
    path_or_dataframe : path-like, open file or pandas.DataFrame
        At most 100 MB (unpacked) and 1,000,000 rows.
    plan : Plan, optional
    layout : {"units", "readouts", "wide", "dates", "triangle", "readings", "trials"}, optional
        What a row is. Nothing is then guessed, and only the columns that are named are used.
        But "readings" says only that the table is of a degradation test: its roles, which are
        ``time``, ``value``, ``unit``, ``stress`` and ``factors``, are guessed unless named.
        So are the ``stress`` and ``failed`` of "trials", for units that were each tried once.
    columns : dict, optional
        From a role to a column's name, or to None for no such column. The roles are ``time``,
        ``failed``, ``censored``, ``count``, ``removed``, ``causes``, ``start``, ``after``,
        ``entry``, ``origin``, ``present``, ``profile``, ``failures``, ``suspensions``; for
        readouts ``found``, ``cumulative``, ``tested`` and ``passed``; and ``stress``, ``factors``
        and ``ignore``, which also take lists. So does ``time``, in a wide table.
    sheet : str or int, optional
        A workbook's sheet, by name or by position from 0.
    decimal : {".", ","}, optional
    delimiter, encoding : str, optional
    failed_values, censored_values, left_values, interval_values : sequence, optional
        Words or codes for failures, survivors, failures before the time, and those between two.
    header_row : int, optional
        From 1, as the file numbers it.
    range : str, optional
        The cells to read, such as "A5:C20".
    hidden : {"keep", "skip"}, optional
        For a sheet's hidden or filtered rows.
    as_of : date or str, optional
        When the records close, for units with a start date and no end.
    date_order : {"dmy", "mdy"}, optional
    readouts : {"one_lot", "separate", "exact"}, optional
        Whether rows of counts are checks of one lot, checks of different units, or exact times.
    in_service : {"spread", "start", "end"}, optional
        When in its period each shipment of a warranty triangle began life; by default, spread.
    at_zero : "omit" or float, optional
        Leave out failures at time 0, or take them to have come before this time.
    time_unit, stress_unit : optional
        Units that the file does not give; for several stresses, a mapping by name.
    transpose : bool, optional
        Whether the units run across the page. By default that is recognised.
    stack : int or "down", optional
        Put blocks of so many columns one under another: a wrapped list, or a block for each group.
        "down" joins tables that stand one under another. Their titles become a factor.
    marked : {"survived", "failed", "skip", "nothing"}, optional
        What it means that some of a workbook's rows are coloured, struck through or the like.
    open_values : sequence, optional
        What stands in place of a time for a unit that has not failed, such as 999999 or -1.
    sudden_death : int or str, optional
        Each row is the first failure among so many units, whose others were then taken off test;
        or the name of a column that holds that number.
    multiplier : float, optional
        What each time is to be multiplied by, as under "Hours x 1000".
    summed : bool, optional
        Whether each time is the sum over the units of its row, as device hours are.
    only : dict, optional
        From a column's name to the label, or the labels, of the rows that are wanted.
    by : str, optional
        A column of parts that must not be pooled. The data are then for `zoo.fit_each`.
    other_text : {"ignore"}, optional
        The titles and footnotes change nothing.
    stopped : {"died", "withdrawn"}, optional
        What became of a unit whose readings stop early, or fall to zero.
    units, end_time, inspections, profiles : optional
        Short for those parts of ``plan``. ``profiles`` may be a file, as for `zoo.read_profiles`.

    Returns
    -------
    LifeData, Readings or Trials

    Examples
    --------
    >>> import pandas as pd, zoo
    >>> data = zoo.read(pd.DataFrame({"Time (h)": [12, 40, 90], "State": ["F", "F", "S"]}))
    >>> data.units, data.failures, data.time_unit
    (3, 2, 'h')
    """
    given = dict(locals())
    source = Source(given.pop("path_or_dataframe"))
    for name in (name for name, value in given.items() if name.endswith("_values")):
        given[name] = list(given[name]) if isinstance(given[name], Iterator) else given[name]
    keywords = {
        name: x
        for name, x in given.items()
        if x is not None and not (isinstance(x, tuple) and not x)
    }
    return Reading.of(source, keywords, {}).result()
