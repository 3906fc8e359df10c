"""What a fit carries besides its draws, so that it can be saved and used in another process.

The format is ArviZ's netCDF with text attributes on the root and one more group, ``life_data``.
docs/saved-fits.md describes it. A change here needs a new FORMAT and a reader for the old one.
"""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from zoo.engine.backend import NUMPY
from zoo.engine.parameters import Values, flatten
from zoo.engine.sampling.diagnostics import Diagnosis, diagnose
from zoo.errors import DataError
from zoo.files import NETCDF, PathLike, replacing
from zoo.lifedata import plan as plans
from zoo.lifedata import stresses
from zoo.lifedata.batch import Exposure
from zoo.lifedata.causes import as_text
from zoo.lifedata.data import LifeData
from zoo.lifedata.factors import coded
from zoo.lives.model import USER_PRIOR, LifeModel
from zoo.models import catalogue
from zoo.models.problem import Problem
from zoo.regression.formula import AsWritten
from zoo.version import __version__

FORMAT = 4
_FORMULAS = ("formula", "shape_formula")
_LIBRARIES = ("pymc", "pytensor", "nutpie", "arviz", "numpy", "scipy")


@cache
def _versions() -> dict[str, str]:
    return {"reliability-zoo": __version__} | {name: version(name) for name in _LIBRARIES}


def root(problem: Problem, sampler: dict[str, Any], additions: list[str]) -> xr.Dataset:
    model, data = problem.model, problem.data
    about = {name: getattr(data, name) for name in ("name", "time_unit", "credit", "notes")}
    as_json = {
        "options": model.options,
        "plan": plans.to_json(data.plan),
        "data": about,
        "cautions": problem.cautions,
        "additions": additions,
        "sampler": sampler,
        "versions": _versions(),
        "stress": {"stress_name": data.stress_name, "stress_unit": _plain(data.stress_unit)},
        "doubts": data.doubts,
    }
    attributes = {"format": _format(problem), "model": model.name, "prior": model.prior_name}
    attributes |= {name: json.dumps(value) for name, value in as_json.items()}
    return xr.Dataset(attrs={f"zoo_{name}": value for name, value in attributes.items()})


def _plain(value: Any) -> Any:
    return dict(value) if isinstance(value, Mapping) else value


def _format(problem: Problem) -> int:
    """The oldest that holds the fit, so that earlier releases open all that they can."""
    model, data = problem.model, problem.data
    link, general = model.options.get("link"), not model.general_keywords()
    newest = (
        data.factors or data.plan.factors or data.plan.lots,
        any(profile.repeat for profile in (data.plan.profiles or {}).values()),
        model.options.keys() & {"formula", "shape_formula", "known", "threshold", "mixture"},
        model.family.name in ("loglogistic", "gamma", "generalized_gamma"),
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
    without_posterior = problem.shortage or model.bounds_only(data)
    if "unordered" in model.options or model.clock.implied or without_posterior:
        return 4
    return 3 if any(newest) else 2 if any(newer) else 1


def life_data(data: LifeData) -> xr.Dataset:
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


def _unsaved_prior(_: dict[str, Any]) -> Any:
    raise DataError("A prior of your own is code, and is not kept with a fit.")


def without_draws(problem: Problem, seed: int, **as_json: Any) -> xr.DataTree:
    """The saved form of an answer that has bounds alone. They are found again from the data."""
    head = root(problem, {"seed": seed}, [])
    as_json["bounds_only"] = True
    head.attrs |= {f"zoo_{name}": json.dumps(value) for name, value in as_json.items()}
    return xr.DataTree.from_dict({"/": head, "life_data": life_data(problem.data)})


@contextmanager
def _whole() -> Iterator[None]:
    try:
        yield
    except (KeyError, TypeError, IndexError, json.JSONDecodeError) as error:
        raise DataError(f"Part of this fit is missing or damaged: {error}") from None


class Record:
    """The model, the data and the question of a fit or a saved answer, read back."""

    def __init__(self, idata: Any) -> None:
        found = getattr(idata, "attrs", {}).get("zoo_format")
        if not isinstance(idata, xr.DataTree) or not isinstance(found, int | np.integer):
            raise DataError(
                "Expected a result of `zoo.sample`, which records the model and the data beside "
                "the draws. This has no such record."
            )
        if found > FORMAT:
            raise DataError(
                f"This fit is in format {found}, and reliability-zoo {__version__} reads up to "
                f"format {FORMAT}. Upgrade reliability-zoo to open it."
            )
        self.idata = idata
        with _whole():
            self.data = self._data()
            prior, options = idata.attrs["zoo_prior"], self._json("options")
            if found < 4:
                options |= {k: AsWritten(options[k]) for k in options.keys() & set(_FORMULAS)}
            self.model: LifeModel = catalogue.kind(idata.attrs["zoo_model"]).for_data(
                self.data, prior=_unsaved_prior if prior == USER_PRIOR else prior, **options
            )
            self.cautions: list[str] = self._json("cautions")
            self.additions: list[str] = self._json("additions")
            self.sampler: dict[str, Any] = self._json("sampler")
            self.command: list[str] = self._json("command", [])
            self.question: dict[str, Any] = self._json("question", {})
            """From `zoo.fit`: the keywords that said what to answer."""
            self.versions: dict[str, str] = self._json("versions")

    @staticmethod
    def of(idata: Any) -> "Record":
        """A Fit, unless it is the record of an answer with no draws."""
        return Record(idata) if _has_bounds_alone(idata) else Fit(idata)

    @property
    def problem(self) -> Problem:
        return Problem.for_bounds(self.model, self.data)

    def _json(self, name: str, default: Any = None) -> Any:
        if default is not None and f"zoo_{name}" not in self.idata.attrs:
            return default
        return json.loads(self.idata.attrs[f"zoo_{name}"])

    def _data(self) -> LifeData:
        group = self.idata["life_data"]
        columns: dict[str, Any] = {
            str(name): values.to_numpy() for name, values in group.data_vars.items()
        }
        if "causes" in columns:
            columns["causes"] = np.array(json.loads(group.attrs["cause_sets"]), object)[
                columns["causes"]
            ]
        plan = plans.from_json(self._json("plan"))
        if names := json.loads(group.attrs.get("stress_names", "[]")):
            columns["stress"] = {
                name: columns.pop(f"stress_{at}") for at, name in enumerate(names, 1)
            }
        if "profile" in columns:
            columns["profile"] = np.array(list(plan.profiles or ()), object)[columns["profile"]]
        levels = json.loads(group.attrs.get("factor_levels", "{}"))
        columns["factors"] = {
            name: np.array(labels, object)[columns.pop(f"factor_{at}")]
            for at, (name, labels) in enumerate(levels.items(), 1)
        }
        about = self._json("data") | self._json("stress", {})
        return LifeData(**columns, plan=plan, doubts=self._json("doubts", []), **about)


def _has_bounds_alone(idata: Any) -> bool:
    return isinstance(idata, xr.DataTree) and "zoo_bounds_only" in idata.attrs


class Fit(Record):
    """A result of `zoo.sample`, read back."""

    def __init__(self, idata: Any, diagnosis: Diagnosis | None = None) -> None:
        super().__init__(idata)
        if _has_bounds_alone(idata):
            raise DataError(
                "This answer has bounds but no draws, since too few units failed for its model. "
                "`zoo.report` gives the bounds, for any `fractions` and `times`."
            )
        self._diagnosis = diagnosis
        with _whole():
            self.posterior = idata["posterior"].to_dataset()
            self.diverging = idata["sample_stats"]["diverging"].to_numpy()
            self._free = {p.name: self._draws(p.name, p.dims) for p in self.model.parameters.free}

    def _draws(self, name: str, dims: tuple[str, ...]) -> np.ndarray:
        draws = self.posterior[name]
        if name == "lot_effect" and len(saved := set(draws.dims) - {"chain", "draw"}) == 1:
            # Formats 1 to 3 kept some names of lots that would now be changed.
            dims = (str(saved.pop()),)
        if set(draws.dims) != {"chain", "draw", *dims}:
            raise DataError(f"The posterior's {name} must keep its dimensions, chain and draw too.")
        return (
            draws.sel({dim: self.model.coords[dim] for dim in dims})
            .transpose("chain", "draw", *dims)
            .to_numpy()
        )

    @property
    def problem(self) -> Problem:
        return Problem(self.model, self.data, tuple(self.cautions))

    @property
    def pooled(self) -> Values:
        """With one leading axis, of all the chains' draws."""
        return self.values.pooled()

    @cached_property
    def centre(self) -> Values:
        """Each parameter's median."""
        return self.pooled.map(lambda code: np.median(code, 0))

    @cached_property
    def values(self) -> Values:
        """With leading axes of chain and draw."""
        with np.errstate(divide="ignore"):
            return self.model.parameters.encode(NUMPY, self._free)

    @cached_property
    def diagnosis(self) -> Diagnosis:
        if self._diagnosis is not None:
            return self._diagnosis
        named = {p.name: (p.dims, self._free[p.name]) for p in self.model.parameters.free}
        return diagnose(flatten(named, self.model.coords), self.diverging)


def save(idata: xr.DataTree, path: PathLike) -> None:
    """Write a fit as netCDF, whole or not at all. `zoo.load_fit` reads it back.

    Parameters
    ----------
    idata : xarray.DataTree
        From `zoo.sample`.
    path : path-like
    """
    Record.of(idata)
    with replacing(path, NETCDF) as partial:
        idata.to_netcdf(partial, engine="h5netcdf")


def load_fit(path: PathLike) -> xr.DataTree:
    """Read a saved fit whole, and close its file.

    ``arviz.from_netcdf`` reads lazily, and after the file is replaced can give the earlier fit.

    Parameters
    ----------
    path : path-like
        From `zoo.save`, or from ``zoo fit --save``.
    """
    if not isinstance(path, str | os.PathLike):
        raise DataError(f"`path` must be a file's name, not {type(path).__name__}.")
    if not (file := Path(path).expanduser()).is_file():
        raise DataError(f"There is no file {path}.")
    try:
        # Given a name, xarray may hand back a handle that it holds on a file since replaced.
        with file.open("rb") as stream, xr.open_datatree(stream, engine="h5netcdf") as tree:
            return tree.load()
    except (OSError, ValueError, KeyError, RuntimeError):
        raise DataError(
            f"{path} is not a saved fit, or is damaged: it does not open as netCDF."
        ) from None
