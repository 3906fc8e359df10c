"""The verb `save`, and fits of the catalogue's models read back."""

from typing import Any

import xarray as xr

from zoo import arguments, messages
from zoo.engine import record as engine
from zoo.engine.sampling.diagnostics import Diagnosis
from zoo.files import PathLike
from zoo.models import catalogue
from zoo.models.common.ageing import AgeingModel
from zoo.models.problem import Problem
from zoo.observations.observations import Observations

type Record = engine.Record[AgeingModel, Observations]


class Fit(engine.Fit[AgeingModel, Observations]):
    def __init__(self, idata: Any, diagnosis: Diagnosis | None = None) -> None:
        super().__init__(idata, catalogue.kind, diagnosis)

    @property
    def problem(self) -> Problem:
        return Problem(self.model, self.data, tuple(self.cautions))


def record_of(idata: Any) -> Record:
    """A Fit, unless it is the record of an answer with no draws."""
    return engine.Record(idata, catalogue.kind) if engine.has_bounds_alone(idata) else Fit(idata)


def problem_of(record: Record) -> Problem:
    if isinstance(record, Fit):
        return record.problem
    if not record.json("method", ""):
        return Problem.for_bounds(record.model, record.data)
    shortage = next(map(messages.from_json, record.json("shortage")), None)
    return Problem(record.model, record.data, tuple(record.cautions), shortage)


def save(idata: xr.DataTree, path: PathLike, *, overwrite: bool = False) -> None:
    """Write a fit as netCDF, whole or not at all. `zoo.load_fit` reads it back.

    Parameters
    ----------
    idata : xarray.DataTree
        From `zoo.sample`. To keep the numbers that were signed too, use `zoo.Answer.save`.
    path : path-like
    overwrite : bool
        Whether to replace a file that is not this program's own unchanged output.
    """
    record_of(idata)
    if idata.attrs.get("zoo_digest") not in (None, engine.digest(idata)):
        # These are no longer the draws that the answer was signed on.
        idata = idata.copy()
        del idata.attrs["zoo_answer"], idata.attrs["zoo_digest"]
    engine.write(idata, path, arguments.flag("overwrite", overwrite))
