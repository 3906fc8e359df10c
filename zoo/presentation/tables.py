"""The findings as tables of text, for any front to lay out."""

from collections.abc import Iterable, Iterator

import numpy as np

from zoo.analysis.answers import intervals
from zoo.analysis.answers.findings import Findings
from zoo.analysis.answers.predict import Prediction
from zoo.analysis.answers.signing import Contender
from zoo.engine.numerics.figures import down, figure, percent, plain, timed, up
from zoo.presentation import sentences
from zoo.presentation.text import PrintedTable


def interval(findings: Findings, values: Iterable[float]) -> list[str]:
    """An estimate, the ends of its interval, and any one-sided lower bound."""
    fitted = findings.fitted
    # In a limited population, an endless life is an answer and not an overflow.
    endless = (
        "never"
        if fitted.model.lifetime.immune
        else "no bound"
        if fitted.method == "profile"
        else ""
    )
    return [
        (x == np.inf and endless) or shown(x)
        for shown, x in zip((figure, down, up, down), values, strict=False)
    ]


def _heads(findings: Findings, first: str) -> list[str]:
    return [first, "Estimate", f"Two-sided {findings.question.percent} from", "to"]


def _life(findings: Findings) -> str:
    unit = findings.fitted.data.time_unit
    return f"Life {findings.use}" + (f" (times in {unit})" if unit else "")


def leading(findings: Findings) -> Iterator[PrintedTable]:
    """An estimate and one lower number for each quantity, and any prediction."""
    titles = findings.life_titles

    def signed(label: str) -> str:
        nothing = findings.signing[label].method == "binomial" and not findings.lowest[label]
        return "not shown" if nothing else sentences.signed(findings, label)

    head = "Provisional, not to sign" if findings.problems else "At least"
    yield PrintedTable(
        [_life(findings), "Estimate", f"{head} ({findings.question.percent})"],
        [
            [
                title,
                *interval(findings, [findings.estimate(label)]),
                signed(label),
            ]
            for label, title in titles.items()
            if label in findings.at_least
        ],
    )
    if findings.prediction:
        yield from _predictions(findings, findings.prediction)


def _predictions(findings: Findings, prediction: Prediction) -> Iterator[PrintedTable]:
    unit = findings.fitted.data.time_unit
    new = {label: row for label, row in prediction.rows.items() if label.startswith("new_life")}
    rows = [
        [label.replace("new_life", "Life of one new unit ").strip(), *interval(findings, row)]
        for label, row in new.items()
        if len(new) == 1 or label != "new_life"
    ]
    if len(prediction.by_horizon) == 1:
        ((horizon, (expected, *ends)),) = prediction.by_horizon.items()
        further = f"Survivors that fail within a further {timed(plain(horizon), unit)}"
        rows.append([further, figure(expected), *map(plain, ends)])
    yield PrintedTable(_heads(findings, "Prediction"), rows)
    if len(prediction.by_horizon) > 1:
        means = np.diff([0, *(row[0] for row in prediction.by_horizon.values())])
        periods = prediction.by_period or [[mean, np.nan, np.nan] for mean in means]
        span = f"{findings.question.percent} interval"

        def cells(mean: float, low: float, high: float) -> list[str]:
            return [figure(mean), "" if np.isnan(low) else f"{plain(low)} to {plain(high)}"]

        yield PrintedTable(
            ["Forecast: within a further", "Failures in the period", span, "Failures in all", span],
            [
                [timed(plain(horizon), unit), *cells(*period), *cells(*total)]
                for period, (horizon, total) in zip(
                    periods, prediction.by_horizon.items(), strict=True
                )
            ],
        )


def _plausibility(contender: Contender) -> str:
    if contender.model is None:
        return "no answer"
    return "yes" if contender.plausible else "in part" if contender.weight else "no"


def _rivals(findings: Findings) -> PrintedTable:
    contenders = [findings.signing.named, *findings.signing.rivals]

    def bounds(label: str) -> list[str]:
        found = (one.bounds.get(label) for one in contenders)
        return [down(bound.bound, bound.mc_error) if bound else "" for bound in found]

    behind = ["" if np.isnan(one.behind) else f"{one.behind:.2f}" for one in contenders]
    table = PrintedTable(
        ["Under each lifetime (not to sign)", *(one.title for one in contenders)],
        [
            ["Log-likelihood behind the best", *behind],
            ["Plausible", *map(_plausibility, contenders)],
            *(
                [f"{title}, at least", *bounds(label)]
                for label, title in findings.life_titles.items()
                if label in findings.at_least
            ),
        ],
    )
    if not (findings.fitted.residuals or findings.fitted.model.setting.open_links):
        return table
    # Paths times lifetimes are too many to stand side by side.
    heads, *rows = map(list, zip(table.heads, *table.rows, strict=True))
    return PrintedTable(["Under each model (not to sign)", *heads[1:]], rows)


def details(findings: Findings, *, titled: bool = False) -> Iterator[PrintedTable]:
    """The rest, which is of the model named, but for the table of rivals."""
    model, question, signing = findings.fitted.model, findings.question, findings.signing
    if findings.fitted.needs_no_lifetime:
        return
    calibrated = question.calibrate and findings.fitted.fit is not None

    whose = (
        f"on the {model.form.title}" if findings.fitted.residuals else f"if {model.family.title}"
    )

    def ends(label: str) -> list[str]:
        cells = interval(findings, vars(findings.bounds[label]).values())
        most = findings.failure_rates_at_most.get(label)
        return cells if most is None else [*cells[:3], f"at most {up(most)}"]

    def own_calibrated(label: str) -> list[str]:
        bound = signing.named.bounds.get(label)
        return (
            [down(bound.at_least, bound.mc_error) if bound and not np.isnan(bound.at_least) else ""]
            if calibrated
            else []
        )

    yield PrintedTable(
        [
            *_heads(findings, f"{_life(findings)}, {whose}"),
            f"One-sided {question.percent}, at least (not to sign)",
            *(["Calibrated at least (not to sign)"] if calibrated else []),
        ],
        [
            [
                title,
                *ends(label),
                *own_calibrated(label),
            ]
            # A component's B-life that is signed has two labels, and the later has more to show.
            for title, label in {t: k for k, t in findings.life_titles.items()}.items()
        ],
    )
    if signing.rivals:
        yield _rivals(findings)
    titles = intervals.parameter_titles(model)

    def name(label: str) -> str:
        bare, bracket, inside = label.partition("[")
        short = f"{bare.replace('_', ' ')}{bracket}{inside}"
        return f"{titles.get(label) or titles[bare]} ({short})" if titled else label

    if findings.parameters:
        yield PrintedTable(
            _heads(findings, "Parameter"),
            [
                [name(label), *interval(findings, vars(bounds).values())[:3]]
                for label, bounds in findings.parameters.items()
            ],
        )
    if findings.acceleration:
        yield PrintedTable(
            _heads(findings, "Acceleration factor at"),
            [
                [condition, *interval(findings, values[:3])]
                for condition, values in findings.acceleration.items()
            ],
        )
    for factor, ratios in findings.contrasts.items():
        reference, *others = ratios
        yield PrintedTable(
            [*_heads(findings, f"Life by {factor}, over that of {reference}"), "Chance longer"],
            [
                [
                    level,
                    *interval(findings, ratios[level][:3]),
                    "" if np.isnan(x := ratios[level][3]) else percent(np.clip(x, 1e-3, 0.999)),
                ]
                for level in others
            ],
        )
