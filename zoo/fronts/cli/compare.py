"""The work of `zoo compare`."""

from zoo.analysis.checks.compare import compare
from zoo.analysis.choice import ModelChoice
from zoo.engine.numerics.figures import down, figure
from zoo.fronts.cli import flags, requests, terminal
from zoo.reader import typed

_ENDS = ["estimate", "lower", "upper", "at_least"]


def run(
    reading: flags.Reading,
    testing: flags.Testing,
    modelling: flags.Modelling,
    lifetimes: str | None,
    seed: int | None,
    draws: int | None,
    as_json: bool,
) -> None:
    with terminal.collected_warnings() as cautions:
        choice = ModelChoice.of(
            requests.source(reading.source),
            requests.keywords(reading, testing, modelling),
            general=True,
        )
        terminal.describe(choice.data, as_json)
        keywords = {name: value for name, value in choice.keywords.items() if name != "lifetime"}
        wanted = lifetimes or modelling.lifetime
        table = compare(
            choice.data,
            typed.words([wanted]) if wanted else None,
            random_seed=requests.seed(seed),
            model=choice.model,
            draws=draws,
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
