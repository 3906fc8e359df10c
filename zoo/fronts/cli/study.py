"""The work of `zoo coverage`."""

from zoo import arguments
from zoo.analysis.studies.coverage import coverage
from zoo.engine.model import Keywords
from zoo.errors import DataError
from zoo.fronts.cli import terminal
from zoo.fronts.cli.flags import Given
from zoo.fronts.cli.workers import executor
from zoo.models import catalogue
from zoo.observations.plan import Plan, plan_of


def plan_in(given: Given) -> Plan:
    keywords = given.keywords("test", "grouping")
    if "profiles" in keywords:
        from zoo.reader.profiles import with_profiles_read

        keywords = with_profiles_read(keywords)
    return plan_of(keywords)


def keywords_in(given: Given) -> Keywords:
    """Return the factory's keywords, and those that say how to run the simulated tests."""
    return {name: x for name, x in given.keywords("model").items() if name != "model"} | {
        "replicates": given["replicates"],
        "random_seed": given["seed"] or arguments.FIXED_SEED,
        "progressbar": terminal.is_watched(),
    }


def run(given: Given) -> None:
    if not given["model"] or not given["truth"]:
        raise DataError("A study needs a `model` and its `truth`.")
    factory, plan = catalogue.factory(given["model"]), plan_in(given)
    keywords = {name: given[name] for name in ("levels", "fractions")} | given.keywords("study")
    with terminal.collected_warnings(), executor(given["jobs"], given["scheduler"]) as pool:
        table = coverage(
            factory, plan, given["truth"], executor=pool, **keywords, **keywords_in(given)
        )
    facts = table.attrs
    if given["json"]:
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
