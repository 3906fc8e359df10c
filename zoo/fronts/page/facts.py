"""The fields for what a table does not say."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from zoo.engine.model import Keywords
from zoo.fronts.page import fields as values
from zoo.fronts.page.fields import FieldError, Fields
from zoo.observations import plan as plans
from zoo.observations import stresses
from zoo.observations.observations import Observations
from zoo.presentation import labels

_MOST_GROUPS = 12
USUAL = {
    "units": "If only the failures are listed.",
    "end_time": "The time at which the rest were still working.",
    "inspections": "If failures were found only then. Put one in each box.",
    "as_of": "For dates, as in 2025-06-30.",
    "sudden_death": "If each run stopped at its first failure.",
    "open_values": "Such as 9999 or DNF, in place of a time.",
    "only": "As in Test=HTOL, for one test out of several.",
    "multiplier": "Such as 1000, if the times are in thousands.",
    "time_unit": "Such as h.",
    "stress_unit": "Such as °C, K or V.",
}
OF_FILE = {
    "header_row": "Counted from 1.",
    "range": "As in A5:C20.",
    "decimal": "A point or a comma.",
    "delimiter": "What parts the columns; tab for a tab.",
    "encoding": "Such as cp1251.",
    "failed_values": "",
    "censored_values": "",
    "left_values": "",
    "interval_values": "",
}
"""From each keyword to its hint."""
MENUS = ("in_service", "sheet")
NAMES = (*USUAL, *OF_FILE, *MENUS)


@dataclass(frozen=True)
class Facts:
    keywords: Keywords
    """Those of the reading as it stands."""
    data: Observations | None

    @property
    def are_readings(self) -> bool:
        return self.keywords.get("layout") == "readings"

    @property
    def usual(self) -> dict[str, str]:
        """Those of `USUAL` that these data can take."""
        return {
            k: x
            for k, x in USUAL.items()
            if not self.are_readings or k.endswith(("_unit", "only", "multiplier"))
        }

    @property
    def of_file(self) -> dict[str, str]:
        return {
            k: x for k, x in OF_FILE.items() if not (self.are_readings and k.endswith("_values"))
        }

    @property
    def _tested(self) -> np.ndarray:
        """The stresses that each need their own number of units; none if one number will do."""
        if self.data is None or self.data.stress is None or self.are_readings:
            return np.zeros((0, 0))
        tested = np.unique(stresses.table(self.data.stress), axis=0)
        return tested if 1 < len(tested) <= _MOST_GROUPS else tested[:0]

    def groups(self) -> Iterator[tuple[str, str]]:
        """The name and the label of the field for the units at each stress."""
        for at, row in enumerate(self._tested.tolist()):
            assert self.data is not None
            names = stresses.names(self.data.stress)
            words = stresses.in_words(row, names, plans.units_of(self.data.plan, names))
            yield f"units-{at}", f"{labels.label('units')} at {words}"

    def texts(self) -> dict[str, str]:
        texts = {name: values.text_of(name, self.keywords.get(name)) for name in NAMES}
        units = self.keywords.get("units", ()) if "stresses" in self.keywords else ()
        return texts | {f"units-{at}": str(count) for at, count in enumerate(units)}

    def changed(self, fields: Fields) -> Keywords:
        """The keywords, with what the user has edited. The rest stay exactly as they were."""
        keywords, before = dict(self.keywords), self.texts()
        unit = fields.get("time_unit") or (self.data.time_unit if self.data else None)
        edited = {
            k: text.strip() for k, text in fields.items() if text.strip() != before.get(k, "")
        }
        for name in edited.keys() & set(NAMES):
            keywords.pop(name, None)
            keywords |= {name: values.value(name, edited[name], unit)} if edited[name] else {}
        if edited.keys() & dict(self.groups()).keys():
            keywords = {k: x for k, x in keywords.items() if k not in ("units", "stresses")}
            keywords |= self._by_stress(fields)
        return keywords

    def _by_stress(self, fields: Fields) -> Keywords:
        texts = {name: fields.get(name, "").strip() for name, _ in self.groups()}
        if not any(texts.values()):
            return {}
        if empty := next((name for name, text in texts.items() if not text), None):
            raise FieldError(empty, "Give the units at every stress, or at none.")
        assert self.data is not None
        counts = [values.number(name, text) for name, text in texts.items()]
        names, columns = stresses.names(self.data.stress), self._tested.T.tolist()
        return {
            "stresses": dict(zip(names, columns, strict=True)) if names else columns[0],
            "units": [int(count) if count.is_integer() else count for count in counts],
        }
