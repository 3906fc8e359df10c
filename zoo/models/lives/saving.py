"""What a saved fit keeps of a model of lives and its data; docs/saved-fits.md describes it."""

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from zoo.engine.model import Keywords
from zoo.engine.record import Record, Saved
from zoo.models.common import open_links
from zoo.models.common.ageing import AgeingModel
from zoo.models.common.regression.formula import AsWritten
from zoo.observations import plan as plans
from zoo.observations import stresses
from zoo.observations.causes import as_text
from zoo.observations.data import LifeData
from zoo.observations.factors import coded
from zoo.observations.observations import Observations

if TYPE_CHECKING:
    pass


def attributes(model: Any, data: Observations) -> dict[str, Any]:
    """Those that lives and readings share."""
    unit = data.stress_unit
    in_doubt = model.setting.open_links if isinstance(model, AgeingModel) else ()
    further = {"sha256": data.sha256, "open_links": in_doubt}
    return {
        "options": model.options,
        "plan": plans.to_json(data.plan),
        "data": {name: getattr(data, name) for name in ("name", "time_unit", "credit", "notes")},
        "stress": {
            "stress_name": data.stress_name,
            "stress_unit": dict(unit) if isinstance(unit, Mapping) else unit,
        },
        "doubts": data.doubts,
    } | {name: value for name, value in further.items() if value}


def saved(model: Any, data: LifeData) -> Saved:
    texts = (*data.notes, *data.doubts)
    return Saved(attributes(model, data), {"life_data": _rows(data)}, texts)


def keywords_in(record: Record) -> Keywords:
    options = record.json("options")
    if record.format < 4:
        options |= {k: AsWritten(options[k]) for k in options.keys() & {"formula", "shape_formula"}}
    return options | {"prior": record.prior}


def model_in[M: AgeingModel](record: Record, kind: type[M], data: Any, keywords: Keywords) -> M:
    in_doubt = tuple(record.json("open_links", []))
    return open_links.left_open(kind.for_data(data, **keywords), in_doubt)


def _rows(data: LifeData) -> xr.Dataset:
    columns = {"time": data.time, "failed": data.failed.astype(np.int8), "count": data.count}
    columns["after"], labels = data.after, {}
    if data.entry.any():
        columns["entry"] = data.entry
    if data.causes is not None:
        codes = {each: code for code, each in enumerate(dict.fromkeys(data.causes))}
        columns["causes"] = np.array([codes[each] for each in data.causes])
        labels["cause_sets"] = json.dumps([as_text(each) for each in codes])
    return with_conditions(data, columns, labels)


def with_conditions(
    data: Observations, columns: dict[str, np.ndarray], labels: dict[str, str]
) -> xr.Dataset:
    """A group of some columns, with each row's stress, profile and levels."""
    columns, labels = dict(columns), dict(labels)
    if names := stresses.names(data.stress):
        columns |= {f"stress_{at}": data.stress[name] for at, name in enumerate(names, 1)}
        labels["stress_names"] = json.dumps(names)
    elif data.stress is not None:
        columns["stress"] = data.stress
    if data.profile is not None:
        code = {name: at for at, name in enumerate(data.plan.profiles or ())}
        columns["profile"] = np.array([code[name] for name in data.profile])
    levels = {}
    for at, (name, each) in enumerate(data.factors.items(), 1):
        levels[name], columns[f"factor_{at}"] = coded(each)
    if levels:
        labels["factor_levels"] = json.dumps(levels)
    return xr.Dataset({name: ("row", values) for name, values in columns.items()}, attrs=labels)


def arguments_in(record: Record, group: Any) -> dict[str, Any]:
    """Of the data's class, from a group that `with_conditions` made."""
    columns: dict[str, Any] = {
        str(name): values.to_numpy() for name, values in group.data_vars.items()
    }
    plan = plans.from_json(record.json("plan"))
    if names := json.loads(group.attrs.get("stress_names", "[]")):
        columns["stress"] = {name: columns.pop(f"stress_{at}") for at, name in enumerate(names, 1)}
    if "profile" in columns:
        columns["profile"] = np.array(list(plan.profiles or ()), object)[columns["profile"]]
    levels = json.loads(group.attrs.get("factor_levels", "{}"))
    columns["factors"] = {
        name: np.array(labels, object)[columns.pop(f"factor_{at}")]
        for at, (name, labels) in enumerate(levels.items(), 1)
    }
    about = record.json("data") | record.json("stress", {})
    about["sha256"] = record.json("sha256", "") or None
    about["notes"] = record.as_messages(about["notes"])
    return columns | about | {"plan": plan, "doubts": record.as_messages(record.json("doubts", []))}


def data_in(record: Record) -> LifeData:
    group = record.idata["life_data"]
    given = arguments_in(record, group)
    if "causes" in given:
        given["causes"] = np.array(json.loads(group.attrs["cause_sets"]), object)[given["causes"]]
    return LifeData(**given)
