"""The fields for what a table does not say."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from zoo import options
from zoo.engine.model import Keywords
from zoo.fronts.page import fields as values
from zoo.fronts.page.fields import FieldError, Fields
from zoo.observations import plan as plans
from zoo.observations import stresses
from zoo.observations.observations import Observations

_MOST_GROUPS = 12
NAMES = (*(option.name for option in options.on_page("facts", "file")), "in_service", "sheet")


@dataclass(frozen=True)
class FactFields:
    keywords: Keywords
    """Those of the reading as it stands."""
    data: Observations | None

    @property
    def are_readings(self) -> bool:
        return self.keywords.get("layout") == "readings"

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
            yield f"units-{at}", f"{options.label('units')} at {words}"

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
