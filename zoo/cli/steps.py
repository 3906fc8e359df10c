"""Steps that the commands share: from flags and data to a model, and on to draws."""

import sys
from typing import TYPE_CHECKING

from zoo.cli import options, terminal, wording
from zoo.cli.options import Values
from zoo.errors import warn
from zoo.lifedata import plan
from zoo.lifedata.data import LifeData
from zoo.models import catalogue, graph
from zoo.models.graph import Problem

if TYPE_CHECKING:
    from zoo.inference.record import Fit


def general_model(data: LifeData) -> str:
    return "series_system" if len(data.components) > 1 else "accelerated_life"


def pose(data: LifeData, entry: Values, values: Values) -> Problem:
    given, name = options.keywords(values), values["model"] or entry.get("model", "")
    if not values["model"] and (not name or given.keys() & {"lifetime", "link", "use_stress"}):
        name = "series_system" if "components" in given else general_model(data)
        why = "which names causes" if name == "series_system" else "with no separate causes"
        terminal.say(
            f"Chose {name} for this table, {why}; --model picks another.", aside=values["json"]
        )
    if name == entry.get("model"):
        given = entry.get("options", {}) | given
    problem = Problem.of(catalogue.kind(name).for_data(data, **given), data)
    for caution in problem.cautions:
        warn(caution)
    return problem


def draw(problem: Problem, values: Values, *, pointwise: bool) -> "Fit":
    from zoo.inference.record import Fit
    from zoo.inference.sample import sample

    settings = {
        name: values[name]
        for name in ("chains", "tune", "target_accept")
        if values.get(name) is not None
    }
    bar = sys.stdout.isatty() and not values["json"]
    return Fit(
        sample(
            graph.build(problem),
            values["draws"],
            random_seed=values["seed"],
            progressbar=bar,
            pointwise=pointwise,
            **settings,
        )
    )


def sampler_facts(sampled: "Fit") -> Values:
    found = sampled.diagnosis
    facts = {
        name: getattr(found, name)
        for name in ("trusted", "divergences", "r_hat", "effective_draws")
    }
    return {"seed": sampled.sampler["seed"], "diagnostics": facts | {"verdict": str(found)}}


def describe_data(data: LifeData, aside: bool) -> None:
    unit = f"; times in {data.time_unit}" if data.time_unit else ""
    terminal.say(
        f"{data.name}: {data.units:,} units, {data.failures:,} failures{unit}", "bold", aside=aside
    )
    source = [f"Source: {data.credit}."] if data.credit else []
    planned = [f"Plan: {'; '.join(phrases)}."] if (phrases := plan.describe(data.plan)) else []
    for line in (*source, *map(wording.plain, data.notes), *planned):
        terminal.say(f"  {line}", aside=aside)
