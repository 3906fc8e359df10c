"""A table of readings with one reading to a row, whichever way it was laid out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from zoo.messages import Note
from zoo.observations.readings import require_size
from zoo.reader import cells, names
from zoo.reader.options import ROLES
from zoo.reader.readings import headers
from zoo.reader.readings.columns import ReadingColumns
from zoo.reader.table import Column, listed

_MOST_NAMED = 12


@dataclass
class Long:
    """The columns that it gives are of one length."""

    columns: ReadingColumns

    def __post_init__(self) -> None:
        self.values = self.columns.roles["value"]
        """The table's own, of which ``value`` is made."""
        require_size(sum(int(column.filled.sum()) for column in self.values))
        self.by_unit = len(self.values) > 1 and not self.columns.by_time
        """Whether there is a column for each unit."""

    @cached_property
    def value(self) -> Column:
        return Column.joined("Reading", self.values) if self.values[1:] else self.values[0]

    @property
    def value_name(self) -> str | None:
        return self.value.name if self.value.named and len(self.values) == 1 else None

    def _of_role(self, role: str) -> list[Column]:
        rows = np.tile(np.arange(len(self.values[0].text)), len(self.values))
        return [cells.filled_in(column)[rows] for column in self.columns.roles[role]]

    def _of_headers(self, name: str, texts: list[str]) -> Column:
        """From a text for each column of readings."""
        each = np.repeat(np.array(texts, object), len(self.values[0].text))
        return Column(name, pd.Series(each, self.value.text.index, dtype="str"))

    @cached_property
    def time(self) -> Column:
        if not self.columns.by_time:
            return self._of_role("time")[0]
        moments = [headers.moment(column.name) or ("", None) for column in self.values]
        units = {unit for _, unit in moments if unit}
        if len(set(map(names.unit_key, units))) > 1:
            return self._of_headers("Time", [f"{x} {unit or min(units)}" for x, unit in moments])
        unit = min(units, default=None) or names.unit_among(" ".join(self.columns.table.titles))
        return self._of_headers(f"Time ({unit})" if unit else "Time", [x for x, _ in moments])

    @cached_property
    def unit(self) -> Column | None:
        given = next(iter(self._of_role("unit")), None)
        if len(self.values) == 1 and not given and self.columns.options.readouts == "one_lot":
            return self._of_headers("Unit", ["1"])
        if len(self.values) == 1 or not self.columns.is_open("unit"):
            return given
        if self.by_unit:
            heads = [column.name for column in self.values]
            labels = [
                f"{c.name} {c.letter}" if heads.count(c.name) > 1 else c.name for c in self.values
            ]
            return self._of_headers("Unit", labels)
        if given and given.filled.all():
            return given
        rows = self.value.text.index
        return Column("Row", pd.Series([f"row {row}" for row in rows], rows, dtype="str"))

    @cached_property
    def conditions(self) -> dict[str, Column]:
        """By role. The units' headers may give their stress, as "85 °C, no. 1" does."""
        stresses, levels = self._of_role("stress"), [names.level(c.name) for c in self.values]
        if self.by_unit and all(levels) and self.columns.is_open("stress"):
            stresses.append(self._of_headers("Stress", [" ".join(x or ()) for x in levels]))
        roles = ["stress", *(f"stress {at + 1}" for at in range(1, len(stresses)))]
        found = dict(zip(roles, stresses, strict=False))
        return found | dict(zip(["profile"], self._of_role("profile"), strict=False))

    @cached_property
    def factors(self) -> dict[str, Column]:
        """The units' headers may give their group, as "Old 1" and "New 1" do."""
        own = self._of_role("factors")
        keys = [*self.columns.options.names("factors"), *(c.name for c in self.columns.groups)]
        found, stems = dict(zip(keys, own, strict=True)), list(map(headers.stem, self.values))
        grouped = 1 < len(set(stems)) < len(stems) and not all(map(names.level, stems))
        if self.by_unit and grouped and self.columns.is_open("factors"):
            found["Group"] = self._of_headers("Group", stems)
        return found

    @property
    def in_words(self) -> str:
        """Where the readings are."""
        if len(self.values) == 1:
            return f"Column {self.value.title}: the readings."
        which = listed(self.values[:_MOST_NAMED]) + " and others" * (len(self.values) > _MOST_NAMED)
        each = "one unit's readings" if self.by_unit else "the readings at that time"
        return f"Columns {which}: each holds {each}."

    @property
    def notes(self) -> list[str]:
        roles = {k: some for k, some in self.columns.roles.items() if k not in ("value", "ignore")}
        notes = [f"Column {c.title}: {ROLES[role]}." for role, some in roles.items() for c in some]
        used = {*self.values, *(column for some in roles.values() for column in some)}
        unused = listed([column for column in self.columns.table.columns if column not in used])
        left_out = [f"Not used: {unused}."] if unused else []
        return [*(Note.on("column", note) for note in (*notes, self.in_words)), *left_out]
