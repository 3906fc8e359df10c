"""The work of `zoo plan` and `zoo demonstrate`."""

import io
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
from scipy import special

from zoo import arguments, files
from zoo.analysis.planning.assess import Assessment, assess
from zoo.analysis.planning.best import best_plan
from zoo.analysis.planning.demonstration import chance_of_passing, demonstration
from zoo.analysis.planning.values import planning_values
from zoo.engine.numerics.figures import b_name, figure, in_percent, percent, percent_down, plain, up
from zoo.errors import DataError
from zoo.fronts.cli import study, terminal
from zoo.fronts.cli.flags import Given
from zoo.fronts.cli.workers import executor
from zoo.models import catalogue
from zoo.observations import plan as plans
from zoo.observations.plan import Plan


def run(given: Given) -> None:
    plan, keywords = study.plan_in(given), study.keywords_in(given)
    level, factor, ratio, plot = (given[name] for name in ("level", "factor", "ratio", "plot"))
    truth, usual = _truth(given, plan, keywords)
    factory, choices = catalogue.factory(given["model"] or usual), given.keywords("choosing")
    as_json, overwrite, sized = (
        given["json"],
        bool(given["overwrite"]),
        ("units", "end_time", "stress_unit"),
    )
    if "stress_range" not in choices:
        for name in [*choices, *["plot"] * bool(plot)]:
            raise DataError(f"`{name}` is for choosing a plan, which needs `stress_range`.")
    elif others := given.keywords("test", "grouping").keys() - sized:
        raise DataError(
            f"With `stress_range` the plan is chosen for you. Leave out `{min(others)}`."
        )
    if plot:
        files.check_destination(plot, _picture(plot), overwrite)
    keywords |= {"fraction": given["fraction"], "level": level}
    with terminal.collected_warnings(), executor(given["jobs"], given["scheduler"]) as pool:
        if choices:
            choices |= {name: getattr(plan, name) for name in sized}
            found = best_plan(factory, truth, executor=pool, **choices, **keywords)
        else:
            found = assess(factory, plan, truth, executor=pool, **keywords)
        needed = None if factor is None else found.units_for(factor, level)
        to_tell = None if ratio is None else found.units_to_tell_apart(ratio, level=level)
        if plot:
            _draw(found, plot, overwrite)
    if as_json:
        return terminal.as_json(
            _as_object(found, level) | {"units_needed": needed, "units_to_tell_apart": to_tell}
        )
    _show(found, "The best plan" if choices else "The plan", level)
    if found.constant:
        _show(found.constant, "The best constant-stress plan of the same size", level)
    if needed:
        terminal.say(
            f"For a two-sided {in_percent(level)} interval within a factor of {factor:g}, it takes "
            f"{needed:,} units.",
            "bold",
        )
    if to_tell:
        terminal.say(
            f"To show a true ratio of lives of {plain(ratio or 1)} in 80% of tests, it takes "
            f"{to_tell:,} units.",
            "bold",
        )
    return terminal.say(f"Drew the precision in {plot}") if plot else None


def _truth(given: Given, plan: Plan, keywords: dict[str, Any]) -> tuple[Any, str]:
    """Return the planning values, and the model that they suit."""
    if len(given.texts.keys() & {"truth", "fit", "failing"}) != 1:
        raise DataError(
            "Give the planning values in one way: `truth`, `fit`, or `failing` with `shape`."
        )
    if given["fit"]:
        from zoo.analysis.inference.record import Fit
        from zoo.engine.record import load_fit

        return (saved := load_fit(given["fit"])), Fit(saved).model.name
    if not (shares := given["failing"]):
        return given["truth"], "series_system" if "components" in keywords else "accelerated_life"
    if not (time := given["by"] or plan.end_time) or not keywords.keys() >= {"link", "use_stress"}:
        raise DataError("`failing` needs `link`, `use_stress`, and its time: `by` or `end_time`.")
    about: Any = {
        name: keywords[name] for name in keywords.keys() & {"link", "use_stress", "lifetime"}
    }
    about |= {"shape": keywords.pop("shape", None), "stress_unit": plan.stress_unit}
    return planning_values(shares, time, **about), "accelerated_life"


def _factor(found: Assessment, level: float) -> float:
    return float(np.exp(min(special.ndtri(arguments.tails("level", level)[1]) * found.sd, 700)))


def _as_object(found: Assessment, level: float) -> dict[str, Any]:
    return {
        "plan": plans.to_json(found.plan),
        "fraction": found.fraction,
        "level": level,
        "expected_failures": found.expected_failures.tolist(),
        "sd": found.sd,
        "precision_factor": _factor(found, level),
        "simulated": None if found.simulated is None else found.simulated.to_dict(),
        "notes": found.notes,
        "constant": found.constant and _as_object(found.constant, level),
    }


def _show(found: Assessment, title: str, level: float) -> None:
    plan, life = found.plan, b_name(found.fraction)
    terminal.say(
        f"{title}: {plan.total_units:,} units; {plan.censoring or 'run until all fail'}", "bold"
    )
    steps = (
        [f"in step {at + 1}" for at in range(plan.steps)] if plan.change_times else ["as tested"]
    )
    names = list(plan.profiles or ()) or plans.level_names(plan) or steps
    head, values = (
        ("From time", [0, *plan.change_times])
        if plan.change_times
        else ("Units", plans.group_units(plan).tolist())
    )
    terminal.table(
        ["Stress", head, "Expected failures"],
        [
            [name, f"{value:,.5g}" if plan.change_times else plain(value), f"{each:,.1f}"]
            for name, value, each in zip(names, values, found.expected_failures, strict=True)
        ],
    )
    terminal.say(
        f"In a large sample the sd of log {life} is {figure(found.sd)}, which puts a two-sided "
        f"{in_percent(level)} interval within a factor of {up(_factor(found, level))} of the "
        "estimate."
    )
    if (seen := found.simulated) is not None:
        terminal.say(
            f"Of {seen.replicates:,.0f} simulated tests, {percent(seen.no_answer)} gave no answer."
            + (
                f" In the rest the posterior's {in_percent(level)} lower bound on {life} was "
                f"typically {percent_down(seen.bound_ratio)} of the estimate, and held in "
                f"{percent_down(seen.holds)}."
                if seen.no_answer < 1
                else ""
            )
        )
    for note in found.notes:
        terminal.say(note)


def _picture(path: str) -> files.Kind:
    if (kind := files.PICTURES.get(Path(path).suffix.lower())) is None:
        raise DataError(f"`plot` must end in {', '.join(files.PICTURES)}.")
    return kind


def _draw(found: Assessment, path: str, overwrite: bool) -> None:
    from matplotlib.figure import Figure

    from zoo.presentation.plots.drawing import precision

    picture = Figure((6, 4), layout="constrained")
    precision(found, ax=picture.subplots())
    picture.savefig(drawn := io.BytesIO(), format=path.rpartition(".")[2].lower())
    files.write(path, _picture(path), drawn.getvalue(), overwrite)


def demonstrate(asked: dict[str, Any], as_json: bool) -> None:
    true_life, end_time = asked.pop("true_life", None), asked.get("end_time")
    plan, names = demonstration(**asked), ("reliability", "time", "shape", "level", "failures")
    reliability, time, shape, level, failures = map(asked.__getitem__, names)
    lives = (
        [arguments.positive("true_life", true_life)]
        if true_life is not None
        else [each * time for each in (1.5, 2, 3, 5)]
    )
    passing = {
        life: chance_of_passing(plan, reliability, life, shape=shape, failures=failures)
        for life in lives
    }
    if as_json:
        facts = asked | {"units": plan.units, "end_time": plan.end_time}
        return terminal.as_json(
            facts | {"true_life": true_life, "chance_of_passing": passing.get(true_life or 0)}
        )
    allowed = f"no more than {failures} of them fail" if failures else "none fails"
    # A time that is rounded down would fall short of the confidence.
    step = 10.0 ** (np.floor(np.log10(plan.end_time or 1)) - 4)
    terminal.say(
        f"Run {plan.units:,} units to time "
        f"{plain(end_time or float(f'{np.ceil((plan.end_time or 0) / step) * step:.12g}'))}.",
        "bold",
    )
    terminal.say(
        f"If {allowed}, reliability at time {plain(time)} is at least {plain(reliability)} with "
        f"{in_percent(level)} confidence, given a Weibull shape of {plain(shape)}."
    )
    return terminal.table(
        [
            f"If the true {b_name(float(1 - Decimal(repr(reliability))))} life is",
            "Chance of passing",
        ],
        [[plain(life), percent_down(chance)] for life, chance in passing.items()],
    )
