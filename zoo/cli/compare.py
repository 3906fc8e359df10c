"""The work of `zoo compare`."""

from dataclasses import asdict

from zoo import arguments
from zoo.cli import options, terminal
from zoo.cli.options import Values
from zoo.cli.steps import describe_data, draw, general_model, pose
from zoo.errors import ImproperPosteriorError, warn
from zoo.models.families import FAMILIES
from zoo.reporting import results
from zoo.reporting.results import Question, figure


def compare(values: Values) -> None:
    import arviz_stats

    data, entry = options.data(values)
    describe_data(data, values["json"])
    question = Question.of([0.1], [], 0.95)
    wanted = values["lifetimes"].split(",") if values["lifetimes"] else FAMILIES
    lifetimes = dict.fromkeys(
        arguments.choice("lifetimes", each.strip(), FAMILIES) for each in wanted
    )
    values["seed"] = arguments.seed(values["seed"])
    values["model"] = values["model"] or general_model(data)
    fits, refused = {}, {}
    with terminal.collected_warnings() as cautions:
        for name in lifetimes:
            try:
                problem = pose(data, entry, values | {"lifetime": name})
                fits[name] = draw(problem, values, pointwise=True)
            except ImproperPosteriorError as error:
                refused[name] = error
                warn(f"{name} is left out. {error}")
        if not fits:
            raise next(iter(refused.values()))
        scores = {name: arviz_stats.loo(each.idata, pointwise=True) for name, each in fits.items()}
        best = max(scores.values(), key=lambda each: each.elpd)
        rows = []
        for name in sorted(scores, key=lambda name: -scores[name].elpd):
            score, gap = scores[name], (best.elpd_i - scores[name].elpd_i).to_numpy()
            rows.append(
                {
                    "lifetime": name,
                    "elpd": float(score.elpd),
                    "behind": float(gap.sum()),
                    "se": float(gap.std() * len(gap) ** 0.5),
                    "doubtful_units": int((score.pareto_k > score.good_k).sum()),
                    "trusted": fits[name].diagnosis.trusted,
                    question.lead: asdict(
                        results.of_draws(fits[name], question).bounds[question.lead]
                    ),
                }
            )
        model = next(iter(fits.values())).model
        if values["json"]:
            facts = {"model": model.name, "condition": model.condition, "seed": values["seed"]}
            return terminal.as_json(facts | {"ranking": rows, "warnings": cautions})
        _show_ranking(rows, model.condition, question.lead)


def _show_ranking(rows: list[Values], condition: str, lead: str) -> None:
    terminal.table(
        ["Lifetime", "LOO", "Behind", "± se", "B10", "At least", "Trusted"],
        [
            [row["lifetime"], *(f"{row[k]:.1f}" for k in ("elpd", "behind", "se"))]
            + [figure(row[lead][k]) for k in ("estimate", "at_least")]
            + ["yes" if row["trusted"] and not row["doubtful_units"] else "no"]
            for row in rows
        ],
    )
    terminal.say(f"B10 life is {condition}; 'at least' is its 95% lower bound.")
    terminal.say(
        "The data cannot tell a lifetime from the first if it is behind by under 4, or under "
        "twice its se."
    )
