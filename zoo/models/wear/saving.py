"""What a saved fit keeps of a model of wear and its readings; docs/saved-fits.md describes it."""

import json
from typing import TYPE_CHECKING

import numpy as np

from zoo.engine.record import Record, Saved
from zoo.models.lives import saving
from zoo.models.wear.paths import Likeliest
from zoo.observations.factors import coded
from zoo.observations.readings import Readings

if TYPE_CHECKING:
    from zoo.models.wear.model import WearModel


def saved(model: "WearModel", data: Readings) -> Saved:
    columns, labels = {"time": data.time, "value": data.value}, {}
    if data.unit is not None:
        units, columns["unit"] = coded(data.unit)
        labels["unit_labels"] = json.dumps(units)
    attributes = saving.attributes(model, data)
    attributes["data"]["value_name"], attributes["path_is_open"] = (
        data.value_name,
        model.path_is_open,
    )
    attributes["data"] |= {"deaths": dict(data.deaths)} if data.deaths else {}
    rows = saving.with_conditions(data, columns, labels)
    return Saved(attributes, {"readings": rows}, (*data.notes, *data.doubts))


def model_in[M: "WearModel"](record: Record, kind: type[M], data: Readings) -> M:
    keywords = saving.keywords_in(record)
    if record.json("path_is_open"):
        keywords["path"] = Likeliest(keywords["path"])
    return saving.model_in(record, kind, data, keywords)


def data_in(record: Record) -> Readings:
    group = record.idata["readings"]
    given = saving.arguments_in(record, group)
    if "unit" in given:
        given["unit"] = np.array(json.loads(group.attrs["unit_labels"]), object)[given["unit"]]
    return Readings(**given)
