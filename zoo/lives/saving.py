"""What a saved fit keeps of a model of lives and its data; docs/saved-fits.md describes it."""

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from zoo.engine.model import Keywords
from zoo.engine.record import FORMAT, Record, Saved
from zoo.lifedata import plan as plans
from zoo.lifedata import stresses
from zoo.lifedata.batch import Exposure
from zoo.lifedata.causes import as_text
from zoo.lifedata.data import LifeData
from zoo.lifedata.factors import coded
from zoo.regression.formula import AsWritten

if TYPE_CHECKING:
    from zoo.lives.model import LifeModel


def saved(model: "LifeModel", data: LifeData) -> Saved:
    unit = data.stress_unit
    attributes = {
        "options": model.options,
        "plan": plans.to_json(data.plan),
        "data": {name: getattr(data, name) for name in ("name", "time_unit", "credit", "notes")},
        "stress": {
            "stress_name": data.stress_name,
            "stress_unit": dict(unit) if isinstance(unit, Mapping) else unit,
        },
        "doubts": data.doubts,
    } | ({"sha256": data.sha256} if data.sha256 else {})
    oldest = max(_format(model, data), model.family.first_format or FORMAT)
    return Saved(oldest, attributes, {"life_data": _rows(data)}, (*data.notes, *data.doubts))


def keywords_in(record: Record) -> Keywords:
    options = record.json("options")
    if record.format < 4:
        options |= {k: AsWritten(options[k]) for k in options.keys() & {"formula", "shape_formula"}}
    return options | {"prior": record.prior}


def _format(model: "LifeModel", data: LifeData) -> int:
    """The oldest that holds the fit, so that earlier releases open all that they can."""
    link, general = model.options.get("link"), not model.general_keywords()
    newest = (
        data.factors or data.plan.factors or data.plan.lots,
        any(profile.repeat for profile in (data.plan.profiles or {}).values()),
        model.options.keys() & {"formula", "shape_formula", "known", "threshold", "mixture"},
        "eyring" in str(link),
    )
    newer = (
        data.entry.any(),
        stresses.names(data.stress) or plans.stress_names(data.plan),
        data.plan.profiles or data.plan.inspections or data.plan.entries,
        general and (model.options.keys() & {"ordered", "shape", "limited"}),
        general and model.prior == "jeffreys",
        isinstance(link, Mapping) or link in ("reciprocal", "arrhenius"),
        model.components and not np.isnan(data.after).all(),
    )
    if "unordered" in model.options or model.clock.implied:
        return 4
    return 3 if any(newest) else 2 if any(newer) else 1


def _rows(data: LifeData) -> xr.Dataset:
    columns = {"time": data.time, "failed": data.failed.astype(np.int8), "count": data.count}
    columns["after"], attributes = data.after, {}
    if names := stresses.names(data.stress):
        columns |= {f"stress_{at}": data.stress[name] for at, name in enumerate(names, 1)}
        attributes["stress_names"] = json.dumps(names)
    elif data.stress is not None:
        columns["stress"] = data.stress
    if data.entry.any():
        columns["entry"] = data.entry
    if (profile := Exposure.of(data).profile) is not None:
        columns["profile"] = profile
    levels = {}
    for at, (name, labels) in enumerate(data.factors.items(), 1):
        levels[name], columns[f"factor_{at}"] = coded(labels)
    if levels:
        attributes["factor_levels"] = json.dumps(levels)
    if data.causes is not None:
        codes = {each: code for code, each in enumerate(dict.fromkeys(data.causes))}
        columns["causes"] = np.array([codes[each] for each in data.causes])
        attributes["cause_sets"] = json.dumps([as_text(each) for each in codes])
    return xr.Dataset({name: ("row", values) for name, values in columns.items()}, attrs=attributes)


def data_in(record: Record) -> LifeData:
    group = record.idata["life_data"]
    columns: dict[str, Any] = {
        str(name): values.to_numpy() for name, values in group.data_vars.items()
    }
    if "causes" in columns:
        columns["causes"] = np.array(json.loads(group.attrs["cause_sets"]), object)[
            columns["causes"]
        ]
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
    return LifeData(
        **columns, plan=plan, doubts=record.as_messages(record.json("doubts", [])), **about
    )
