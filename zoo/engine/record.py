"""What a fit carries besides its draws, so that it can be saved and used in another process.

The format is ArviZ's netCDF with text attributes on the root, and groups for the data.
docs/saved-fits.md describes it. A change to it needs a new FORMAT and a reader for the old one.
"""

import ast
import hashlib
import io
import json
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from zoo import files, messages
from zoo.engine.backend import NUMPY
from zoo.engine.model import USER_PRIOR, Model
from zoo.engine.parameters import LATENT, Parameter, Values, flatten
from zoo.engine.problem import Problem
from zoo.engine.sampling.diagnostics import Diagnosis, diagnose
from zoo.errors import DataError
from zoo.files import NETCDF, PathLike
from zoo.messages import Message, Note, Option
from zoo.version import __version__

FORMAT = 6
_DIGESTED = ("life_data", "readings", "trials", "posterior")
_WORTH_PACKING = 1000
_OLD_OPTION = re.compile(r"""`(\w+=(?:"(?:[^"\\]|\\.)*"|[^`]+))`""")
_LIBRARIES = ("pymc", "pytensor", "nutpie", "arviz", "numpy", "scipy")


@cache
def _versions() -> dict[str, str]:
    return {"reliability-zoo": __version__} | {name: version(name) for name in _LIBRARIES}


@dataclass(frozen=True)
class Saved:
    """A model and its data, as a file holds them."""

    attributes: dict[str, Any]
    """Each in a form that JSON can hold."""
    groups: dict[str, xr.Dataset]
    texts: tuple[str, ...] = ()
    """Any messages among the attributes."""


def groups(
    problem: Problem, sampler: dict[str, Any], additions: list[str], **more: Any
) -> dict[str, xr.Dataset]:
    """The root, and the groups of the data."""
    model = problem.model
    saved = model.saved(problem.data) or Saved({}, {})
    more |= {"cautions": problem.cautions, "additions": additions, "sampler": sampler}
    texts = (*saved.texts, *problem.cautions)
    more["messages"] = [messages.to_json(text) for text in texts if isinstance(text, Message)]
    attributes = {"format": FORMAT, "model": model.name, "prior": model.prior_name}
    as_json = saved.attributes | more | {"versions": _versions()}
    attributes |= {name: json.dumps(value) for name, value in as_json.items()}
    return {"/": xr.Dataset(attrs={f"zoo_{k}": x for k, x in attributes.items()})} | saved.groups


def without_draws(problem: Problem, seed: int, **more: Any) -> xr.DataTree:
    """Return the saved form of a model and its data, for an answer that has no draws."""
    return xr.DataTree.from_dict(groups(problem, {"seed": seed}, [], bounds_only=True, **more))


def annotate(tree: xr.DataTree, **attributes: Any) -> None:
    """Add attributes to the root, as JSON."""
    tree.attrs |= {f"zoo_{name}": json.dumps(value) for name, value in attributes.items()}


def digest(tree: xr.DataTree) -> str:
    """Return the SHA-256 of all that an answer rests on: its record, its data and its draws."""
    own = {str(k): str(x) for k, x in tree.attrs.items() if re.match("zoo_(?!digest)", str(k))}
    found = hashlib.sha256(json.dumps(own, sort_keys=True).encode())
    for group in (tree[name] for name in _DIGESTED if name in tree):
        found.update(json.dumps(group.attrs, sort_keys=True, default=str).encode())
        for name in sorted(map(str, group.data_vars)):
            found.update(name.encode() + group[name].to_numpy().astype("<f8").tobytes())
    return found.hexdigest()


def verified_digest(tree: xr.DataTree) -> str:
    if tree.attrs.get("zoo_digest") != (found := digest(tree)):
        raise DataError("This saved answer is damaged, or was changed after it was saved.")
    return found


def has_bounds_alone(idata: Any) -> bool:
    return isinstance(idata, xr.DataTree) and "zoo_bounds_only" in idata.attrs


def _from_old_text(text: str) -> str:
    """Formats 1 to 3 kept only a message's text, with each option as Python spells it."""
    parts: list[str | Option] = []
    for at, part in enumerate(_OLD_OPTION.split(text)):
        keyword, _, code = part.partition("=")
        try:
            parts.append(Option(keyword, ast.literal_eval(code), part) if at % 2 else part)
        except (ValueError, SyntaxError):
            parts.append(f"`{part}`")
    if text.startswith("Column "):
        return Note.on("column", Message(*parts))
    return Note.on(messages.CUT, text) if " units at the stress " in text else Message(*parts)


def _unsaved_prior(_: dict[str, Any]) -> Any:
    raise DataError("A prior of your own is code, and is not kept with a fit.")


@contextmanager
def _whole() -> Iterator[None]:
    try:
        yield
    except (KeyError, TypeError, IndexError, json.JSONDecodeError) as error:
        raise DataError(f"Part of this fit is missing or damaged: {error}") from None


def require_readable(idata: Any) -> int:
    """Return the format of a record, if this release can read it."""
    found = getattr(idata, "attrs", {}).get("zoo_format")
    if not isinstance(idata, xr.DataTree) or not isinstance(found, int | np.integer):
        raise DataError(
            "Expected a result of `zoo.sample`, which records the model and the data beside the "
            "draws. This has no such record."
        )
    if found > FORMAT:
        raise DataError(
            f"This fit is in format {found}, and reliability-zoo {__version__} reads up to format "
            f"{FORMAT}. Upgrade reliability-zoo to open it."
        )
    return int(found)


class Record[M: Model, Data]:
    """The model, the data and the question of a fit or a saved answer, read back."""

    def __init__(self, idata: Any, kind: Callable[[str], type[M]] | Problem) -> None:
        """``kind`` finds a kind of model by its name; or give the problem, if it is in hand."""
        self.idata, self.format = idata, require_readable(idata)
        with _whole():
            prior = idata.attrs["zoo_prior"]
            self.prior = _unsaved_prior if prior == USER_PRIOR else prior
            if isinstance(kind, Problem):
                model, data = kind.model, kind.data
            else:
                model, data = kind(idata.attrs["zoo_model"]).restored(self)
            self.model: M = model
            self.data: Data = data
            self.cautions = self.as_messages(self.json("cautions"))
            self.additions: list[str] = self.json("additions")
            self.sampler: dict[str, Any] = self.json("sampler")
            self.command: list[str] = self.json("command", [])
            self.question: dict[str, Any] = self.json("question", {})
            """From `zoo.fit`: the keywords that said what to answer."""
            self.versions: dict[str, str] = self.json("versions")

    def as_messages(self, texts: list[str]) -> list[str]:
        """Saved texts, with the options that they carried."""
        if "zoo_messages" not in self.idata.attrs:
            return list(map(_from_old_text, texts))
        by_text = {message: message for message in map(messages.from_json, self.json("messages"))}
        return [by_text.get(Message(text), text) for text in texts]

    def json(self, name: str, default: Any = None) -> Any:
        if default is not None and f"zoo_{name}" not in self.idata.attrs:
            return default
        return json.loads(self.idata.attrs[f"zoo_{name}"])


class Fit[M: Model, Data](Record[M, Data]):
    """A result of `zoo.sample`, read back."""

    def __init__(
        self,
        idata: Any,
        kind: Callable[[str], type[M]] | Problem,
        diagnosis: Diagnosis | None = None,
    ) -> None:
        super().__init__(idata, kind)
        if has_bounds_alone(idata):
            raise DataError(
                "This answer has bounds but no draws: its data or its method give none. "
                "`zoo.report` gives the bounds, for any `fractions` and `times`."
            )
        self._diagnosis = diagnosis
        with _whole():
            self.posterior = idata["posterior"].to_dataset()
            self.diverging = idata["sample_stats"]["diverging"].to_numpy()
            self._free = {p.name: self._draws(p) for p in self.model.parameters.free}

    def _draws(self, parameter: Parameter) -> np.ndarray:
        name, dims = parameter.name, parameter.dims
        draws = self.posterior[name]
        if parameter.role == LATENT and len(saved := set(draws.dims) - {"chain", "draw"}) == 1:
            # Formats 1 to 3 kept some names of groups that would now be changed.
            draws = draws.rename({saved.pop(): dims[0]})
        if set(draws.dims) != {"chain", "draw", *dims}:
            raise DataError(f"The posterior's {name} must keep its dimensions, chain and draw too.")
        return (
            draws.sel({dim: self.model.coords[dim] for dim in dims})
            .transpose("chain", "draw", *dims)
            .to_numpy()
        )

    def with_record_of(self, problem: Problem) -> xr.DataTree:
        """Return the draws with their record as this release writes it, whichever saved them."""
        tree = self.idata.copy()
        for name, group in groups(problem, self.sampler, self.additions).items():
            if name == "/":
                tree.attrs = tree.attrs | group.attrs | {"zoo_versions": json.dumps(self.versions)}
            else:
                tree[name] = group
        return tree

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


def write(idata: xr.DataTree, path: PathLike, overwrite: bool = False) -> None:
    """Write it whole or not at all. The groups with a value for each draw and unit are packed."""
    files.check_destination(path, NETCDF, overwrite)
    packed = {
        node.path: {
            name: {"zlib": True, "complevel": 3, "shuffle": True}
            for name, values in node.data_vars.items()
            if values.size > _WORTH_PACKING and values.dtype.kind in "fi"
        }
        for node in idata.subtree
    }
    content = idata.to_netcdf(engine="h5netcdf", encoding=packed)
    files.write(path, NETCDF, bytes(content), overwrite)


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
        return from_bytes(file.read_bytes(), str(path))
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}.") from None


def from_bytes(content: bytes, name: str) -> xr.DataTree:
    """Open a saved fit, unless its digest shows that it has changed."""
    if NETCDF.is_intact(content) is False:
        raise DataError(f"{name} is damaged, or was changed after it was saved.")
    try:
        with xr.open_datatree(io.BytesIO(content), engine="h5netcdf") as tree:
            return tree.load()
    except (OSError, ValueError, KeyError, RuntimeError):
        raise DataError(
            f"{name} is not a saved fit, or is damaged: it does not open as netCDF."
        ) from None
