"""The bundled data sets, described by data/index.toml."""

import csv
import tomllib
from functools import cache, partial
from pathlib import Path
from typing import Any

from zoo import arguments
from zoo.observations import plan
from zoo.observations.data import LifeData
from zoo.observations.readings import Readings
from zoo.observations.trials import Trials

_PACKAGE = Path(__file__).parents[1]
# A checkout keeps the folder beside the package; the wheel carries it inside.
FOLDER = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent / "data"


@cache
def index() -> dict[str, dict[str, Any]]:
    """Each set's title, credit, plan, and the model and options that suit it."""
    return tomllib.loads((FOLDER / "index.toml").read_text(encoding="utf-8"))


def load(name: str) -> Any:
    """Load a bundled data set, with its plan and credit.

    Parameters
    ----------
    name : str
        One of the names that ``zoo list`` prints.

    Returns
    -------
    LifeData, Readings or Trials

    Examples
    --------
    >>> import zoo
    >>> zoo.load("light_bulbs").plan.change_times
    (96.0,)
    """
    entry = index()[arguments.choice("name", name, index())]
    # The files' columns are the class's arguments, so the reader and pandas are not needed.
    with (FOLDER / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        columns: dict[str, Any] = {
            head: rest for head, *rest in zip(*csv.reader(file), strict=True)
        }
    about = {"name": name, "credit": entry["credit"], "stress_name": entry.get("stress_name")}
    if "time" not in columns:
        return Trials(**columns, **about, stress_unit=entry.get("stress_unit"))
    if isinstance(unit := entry.get("stress_unit"), dict):
        columns["stress"] = {each: columns.pop(each) for each in unit}
    columns["factors"] = {factor: columns.pop(factor) for factor in entry.get("factors", ())}
    kind: Any = (
        partial(Readings, value_name=entry["value_name"]) if "value" in columns else LifeData
    )
    given = plan.from_json(entry.get("plan", {}))
    return kind(**columns, **about, plan=given, stress_unit=unit, time_unit=entry.get("time_unit"))
