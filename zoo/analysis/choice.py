"""From a source and the keywords of `zoo.fit` to the data, and the model that is asked for."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from zoo.analysis.profile_files import in_time_of
from zoo.engine.model import Keywords
from zoo.errors import DataError
from zoo.models import catalogue
from zoo.models.common.regression import formula as formulas
from zoo.models.common.regression.setting import Setting
from zoo.models.common.standalone import Standalone
from zoo.observations import datasets, stresses
from zoo.observations.mission import Mission, VariedUse
from zoo.observations.observations import Observations
from zoo.observations.plan import Plan, plan_of
from zoo.options import READING, TESTING

_GENERAL_ONLY = {"lifetime", "link", "use_stress", "shape", "limited", "threshold", "mixture"}
_GENERAL_ONLY |= {"formula", "shape_formula", "known", "unordered"}


@dataclass(frozen=True)
class ModelChoice:
    data: Observations
    model: str | Standalone
    """A name in the catalogue; or a model of the user's own."""
    keywords: Keywords
    """The factory's."""

    @classmethod
    def of(cls, source: Any, keywords: Keywords, *, general: bool = False) -> "ModelChoice":
        """A keyword that is None is at its default, whatever a bundled set would give it.

        An ``implied_change`` is a requirement's, for readings that are given no limit.
        """
        if isinstance(own := keywords.get("model"), Standalone):
            for name in keywords.keys() - {"model"}:
                raise DataError(
                    f"A `model` of your own takes its data as they are, and no `{name}`."
                )
            return cls(source, own, {})
        others = {*READING, *TESTING, "model", "without_stress", "implied_change"}
        said = {name: value for name, value in keywords.items() if name not in others}
        given = {name: value for name, value in keywords.items() if value is not None}
        data, entry = _with_profiles(source, given)
        if "without_stress" in given:
            data = data.without_stress(given["without_stress"])
        usual = given.get("model") or entry.get("model", "")
        chosen = "model" not in given and (
            not usual or general or bool(given.keys() & _GENERAL_ONLY)
        )
        options = dict(entry.get("options", {}))
        if given.keys() & {"link", "formula"}:
            options |= {"link": None, "formula": None}
        if given.keys() & {"limit", "change"}:
            options |= {"limit": None, "change": None}
        name = catalogue.general(data, options | said) if chosen else usual
        same = name == entry.get("model")
        said = options | said if same else said
        said = {name: value for name, value in said.items() if value is not None}
        if name == "degradation" and "implied_change" in given and "limit" not in said:
            said.setdefault("change", given["implied_change"])
        return cls(data, name, said)

    @property
    def is_standalone(self) -> bool:
        return not isinstance(self.model, str) or catalogue.stands_alone(self.model)

    def made(self) -> Any:
        if isinstance(self.model, Standalone):
            return self.model
        return catalogue.kind(self.model).for_data(self.data, **self.keywords)

    def with_factor(self, name: str) -> "ModelChoice":
        """Return it with a term for a factor in its formula, in place of any link."""
        formula = formulas.parse("formula", self.keywords.get("formula"))
        if name in formula.factors:
            return self
        if self.keywords.get("link") is not None:
            formula = self.made().clock.formula
        given = {"formula": str(formula.plus(formulas.Piece(name))), "link": None}
        return replace(self, keywords=self.keywords | given)

    def with_use(self, varied: VariedUse | None, solve_for: str | None) -> "ModelChoice":
        """With a stress of use wherever none was given and none need be; or else itself.

        That is a mission's commonest, a profile's middle, or any for one that is to be solved for.
        """
        given, setting = self.keywords.get("use_stress", {}), Setting.of_data(self.data.on_test)
        link = self.keywords.get("link")
        linked: Collection[str] = (
            stresses.names(link) or formulas.parse("formula", self.keywords.get("formula")).links
        )
        names = list(linked or ((setting.varied or setting.stress_names)[:1] if link else ()))
        if not (linked or link) and catalogue.takes(str(self.model), "link"):
            linked = names = list(setting.varied)
            linked = linked if setting.names else []
        if not isinstance(given, Mapping) or setting.tested is None:
            return self
        usual: dict[str, float] = {}
        for name in (name for name in names if name not in given):
            if varied and (len(names) == 1 or name in stresses.names(varied.stresses)):
                usual[name] = _typical(varied, name)
            elif solve_for and (len(names) == 1 or name.casefold() == solve_for.casefold()):
                column = setting.names.index(name) if name in setting.names else 0
                tested = setting.tested[:, column]
                usual[name] = float(tested[tested != 0].min() if tested.any() else 0)
        if not usual or (len(names) == 1 and given.keys() - setting.factors.keys()):
            return self
        use = {**given, **usual} if linked or given else usual[names[0]]
        return replace(self, keywords=self.keywords | {"use_stress": use})


def _typical(varied: VariedUse, name: str) -> float:
    names = stresses.names(varied.stresses)
    table = stresses.table(varied.stresses)
    values = table[:, names.index(name) if name in names else 0]
    if isinstance(varied, Mission):
        by_name = table[:, np.argsort(names)] if names else table
        return float(values[np.lexsort([*by_name.T, -np.array(varied.shares)])[0]])
    return float(values.min() + values.max()) / 2


def bundled_name(source: Any) -> str | None:
    """A file of the same name comes first."""
    is_bundled = isinstance(source, str) and source in datasets.index()
    return source if is_bundled and not Path(source).is_file() else None


def roles_in(given: Keywords, plan: Plan) -> dict[str, list[str]]:
    """The roles that a model's keywords give to a table's columns, by naming them."""
    parsed = [formulas.parse(name, given.get(name)) for name in ("formula", "shape_formula")]
    stress = list(given["link"]) if isinstance(given.get("link"), Mapping) else []
    stress += [name for formula in parsed for name in formula.links]
    factors = [name for formula in parsed for name in (*formula.factors, formula.lot) if name]
    return {
        "stress": [] if plan.profiles or plan.change_times else list(dict.fromkeys(stress)),
        "factors": [name for name in dict.fromkeys(factors) if name not in stress],
    }


def _with_profiles(source: Any, given: Keywords) -> tuple[Observations, dict[str, Any]]:
    """`_data`, with the times in a file of profiles put into the data's unit."""
    if isinstance(given.get("profiles", {}), Mapping):
        return _data(source, given)
    from zoo.reader.profiles import table_of, with_time_unit

    plan, unit = with_time_unit(table_of(given["profiles"]))
    data, entry = _data(source, given | {"profiles": plan})
    profiles = {
        name: in_time_of(data, profile, unit, "profiles")
        for name, profile in (data.plan.profiles or {}).items()
    }
    return data.replace(plan=replace(data.plan, profiles=profiles)), entry


def _data(source: Any, given: Keywords) -> tuple[Observations, dict[str, Any]]:
    """The data, and a bundled set's entry in the index (empty for anything else)."""
    reading = {name: given[name] for name in READING if name in given and name not in TESTING}
    given = {name: value for name, value in given.items() if name not in ("factors", "lots")}
    entry = {}
    if bundled := bundled_name(source):
        source, entry = datasets.load(bundled), datasets.index()[bundled]
    if isinstance(source, Observations):
        for name in reading.keys() - {"time_unit"}:
            what = f"{source.name} is a bundled set" if entry else "these data are read already"
            raise DataError(f"`{name}` is for reading a file, and {what}.")
        if reading or given.keys() & set(TESTING):
            source = source.replace(plan=plan_of(given, source.plan), **reading)
        return source, entry
    if isinstance(source, str) and re.fullmatch(r"\w{1,100}", source) and not Path(source).exists():
        raise DataError(
            f"There is no file or bundled set {source!r}. The sets are "
            f"{', '.join(datasets.index())}."
        )
    from zoo.reader.read import Reading
    from zoo.reader.sources import Source

    plan = plan_of(given)
    if given.keys() & {"limit", "change"}:
        reading.setdefault("layout", "readings")
    if given.get("model") and (layout := catalogue.kind(given["model"]).layout):
        reading.setdefault("layout", layout)
    reading |= {"plan": plan} if given.keys() & set(TESTING) else {}
    reading |= {"stress_unit": plan.stress_unit} if plan.stress_unit else {}
    source, roles = source if isinstance(source, Source) else Source(source), roles_in(given, plan)
    found = Reading.of(source, reading, roles)
    if found.holds_readings and "implied_change" in given:
        found = Reading.of(source, reading | {"layout": "readings"}, roles)
    data = found.result()
    return (data.replace(stress_name=given["stress_name"]) if "stress_name" in given else data), {}
