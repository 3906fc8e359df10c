"""The work of `zoo coverage`."""

from zoo.analysis.studies.coverage import coverage
from zoo.errors import DataError
from zoo.fronts.cli import flags, requests, terminal
from zoo.fronts.cli.workers import executor
from zoo.models import catalogue
from zoo.reader import typed


def run(
    testing: flags.Testing,
    modelling: flags.Modelling,
    grouping: flags.Grouping,
    running: flags.Running,
    truth: list[str] | None,
    study: flags.Studying,
    as_json: bool,
) -> None:
    if not modelling.model or not truth:
        raise DataError("A study needs a `model` and its `truth`.")
    factory, plan = catalogue.factory(modelling.model), requests.plan(testing, grouping)
    with terminal.collected_warnings(), executor(running.jobs, running.scheduler) as pool:
        table = coverage(
            factory,
            plan,
            requests.truth(truth),
            method=study.method,
            levels=typed.value("levels", study.levels),
            fractions=typed.value("fractions", study.fractions),
            min_step_failures=study.min_step_failures,
            scale=study.scale,
            replicates=running.replicates,
            random_seed=requests.seed(running.seed),
            progressbar=terminal.is_watched(),
            executor=pool,
            **requests.of_factory(modelling),
        )
    facts = table.attrs
    if as_json:
        return terminal.as_json(facts | {"coverage": table.to_dict("records")})
    terminal.say(
        f"{facts['model']}, {facts['prior']} prior, method {facts['method']}, seed "
        f"{facts['random_seed']}; life {facts['condition']}",
        "bold",
    )
    terminal.table(
        ["Parameter", "Level", "Coverage", "± error", "Used", "Discarded", "Untrusted"],
        [
            [label, f"{level:g}", f"{share:.4f}", f"{error:.4f}", *(f"{n:,.0f}" for n in counts)]
            for label, level, share, error, *counts in table.itertuples(index=False)
        ],
    )
    terminal.say(
        "Coverage is how often the truth was at or below that quantile; it should equal the level."
    )
