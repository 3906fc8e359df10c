"""Cases and checks that several test modules share."""

import json
import os
import sys
from pathlib import Path

import numpy as np
import pytest
from arviz_stats.base import array_stats

import zoo
from zoo.engine.parameters import flatten

ROOT = Path(__file__).parents[1]
# Over the suite's few thousand comparisons, chance alone passes this less than once in fifty.
MOST_ERRORS = 4.5

linux_only = pytest.mark.skipif(
    sys.platform != "linux", reason="it needs Linux's limits or devices"
)


def validation(name):
    """A file of outside reference values or data, which are not the project's to distribute."""
    folder = os.environ.get("ZOO_VALIDATION_DIR")
    if not folder:
        pytest.skip("ZOO_VALIDATION_DIR does not name the folder of validation files")
    return Path(folder) / name


def reference_cases():
    folder = os.environ.get("ZOO_VALIDATION_DIR")
    return (
        json.loads((Path(folder) / "reference.json").read_text(encoding="utf-8")) if folder else []
    )


def reference_model(case):
    plan = dict(case["plan"])
    end = plan.pop("end_time", None)
    data = zoo.LifeData(**case["data"], plan=zoo.Plan(**plan, censoring=end and zoo.TypeI(end)))
    return getattr(zoo, case["factory"])(data, **case["options"])


def sample(model, draws=1000, **keywords):
    return zoo.sample(model, draws, **({"random_seed": 1, "progressbar": False} | keywords))


def draws_by_label(idata):
    both = idata.posterior.to_dataset().merge(zoo.life(idata))
    variables = {name: (each.dims[2:], each.to_numpy()) for name, each in both.items()}
    return flatten(variables, {dim: both[dim].to_numpy().tolist() for dim in both.dims})


def standard_errors_off(draws, quantile, level):
    """How far the share of draws below a quantile is from its level, and the effective draws."""
    below = (draws <= quantile).astype(float)
    effective = float(array_stats.ess(below, method="mean")) if below.std() else below.size
    return abs(below.mean() - level) / np.sqrt(level * (1 - level) / effective), effective


def worst_disagreement(idata, posterior, names=None):
    """Between draws and an exact posterior; ``names`` maps the latter's labels to the draws'."""
    draws, levels = draws_by_label(idata), np.array([0.025, 0.05, 0.5, 0.95, 0.975])
    found = [
        standard_errors_off(draws[name], quantile, level)
        for label, name in (names or {label: label for label in posterior}).items()
        for quantile, level in zip(posterior[label].ppf(levels), levels, strict=True)
    ]
    return max(errors for errors, _ in found), min(effective for _, effective in found)


def masked_system():
    truth = {"shape": [1.2, 2.5, 1.0], "scale": [110, 100, 150], "masking": 0.3}
    return zoo.simulate(zoo.series_system, zoo.Plan(units=50), truth, random_seed=1)


def example(name):
    """Data and keywords that suit a model. A new model needs a bundled set, or an entry here."""
    from zoo.observations.datasets import index

    if name == "accelerated_life":
        return zoo.load("light_bulbs"), {"link": "power", "use_stress": 2}
    if name == "fatigue":
        return zoo.load("laminate_panels"), {}
    if name == "strength":
        return zoo.load("neyer_1994"), {"lifetime": "lognormal"}
    if name == "series_system":
        return masked_system(), {}
    chosen = [each for each, entry in index().items() if entry["model"] == name][-1]
    return zoo.load(chosen), index()[chosen].get("options", {})
