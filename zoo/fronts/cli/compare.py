"""The work of `zoo compare`."""

from zoo import arguments
from zoo.analysis.checks.compare import compare
from zoo.analysis.choice import ModelChoice
from zoo.engine.numerics.figures import down, figure
from zoo.fronts.cli import terminal
from zoo.fronts.cli.flags import Given
from zoo.presentation import sentences

_ENDS = ["estimate", "lower", "upper", "at_least"]


def run(given: Given) -> None:
    as_json, keywords = given["json"], given.keywords("reading", "subset", "test", "model")
    with terminal.collected_warnings() as cautions:
        choice = ModelChoice.of(given.source, keywords, general=True)
        terminal.describe(sentences.of_data(choice.data), as_json)
        keywords = {name: value for name, value in choice.keywords.items() if name != "lifetime"}
        table = compare(
            choice.data,
            given["lifetimes"] or (given["lifetime"] and [given["lifetime"]]),
            random_seed=given["seed"] or arguments.FIXED_SEED,
            model=str(choice.model),
            draws=given["draws"],
            **keywords,
        )
        rows, facts = table.reset_index().to_dict("records"), table.attrs
        if as_json:
            ranking = [
                {k: v for k, v in row.items() if k not in _ENDS}
                | {"b_life[0.1]": {k: row[k] for k in _ENDS}}
                for row in rows
            ]
            about = {
                "model": facts["model"],
                "condition": facts["condition"],
                "seed": facts["random_seed"],
            }
            return terminal.as_json(about | {"ranking": ranking, "warnings": cautions})
        terminal.table(
            ["Lifetime", "LOO", "Behind", "± se", "B10", "At least", "Score sound"],
            [
                [
                    row["lifetime"],
                    *(f"{row[k]:.1f}" for k in ("elpd", "behind", "se")),
                    figure(row["estimate"]),
                    down(row["at_least"]),
                    "yes" if row["trusted"] and not row["doubtful_units"] else "no",
                ]
                for row in rows
            ],
        )
        terminal.say(
            f"B10 life is {facts['condition']}; 'at least' is the posterior's 95% lower bound."
        )
        terminal.say(
            "The data cannot tell a lifetime from the first if it is behind by under 4, or under "
            "twice its se. The first may still be contradicted: 'zoo fit' checks it."
        )
    return None
