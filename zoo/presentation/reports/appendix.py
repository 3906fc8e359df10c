"""The end of a report on life: the equation, the priors, the data, and how to repeat it."""

from collections.abc import Iterator
from functools import partial

from zoo.analysis.answers import from_draws, intervals, other_priors
from zoo.analysis.answers.findings import Findings
from zoo.analysis.answers.fitted import Fitted
from zoo.analysis.answers.intervals import Bounds
from zoo.analysis.answers.question import Question
from zoo.engine.numerics.figures import b_name, percent, plain
from zoo.errors import DataError
from zoo.observations.observations import Observations
from zoo.presentation import equation, labels, sentences, tables
from zoo.presentation.plots import drawing
from zoo.presentation.plots.selection import Plot
from zoo.presentation.reports.blocks import Block, DataRows, Heading, Paragraph, Plots
from zoo.presentation.text import PrintedTable
from zoo.presentation.wording import in_words
from zoo.version import __version__

MOST_ROWS = 1000
# A prior that moves the lower bound by more than this share is worth a warning.
_MATTERS = 0.2


def blocks(findings: Findings, code: str) -> Iterator[Block]:
    fitted = findings.fitted
    if fitted.fit:
        yield Paragraph(
            "A divergence is a step that the sampler could not follow; R-hat is near 1 when "
            "independent chains agree; and effective draws count the independent draws that they "
            "are worth. These test the arithmetic, not the model.",
            "quiet",
        )
    if not fitted.needs_no_lifetime:
        yield Heading("The model as an equation")
        yield from map(Paragraph, equation.lines(fitted))
    yield from _causes(fitted)
    if fitted.is_posterior:
        yield from _priors(findings)
    yield from of_data(fitted.data)
    versions = fitted.record.versions if fitted.record else {"reliability-zoo": __version__}
    yield from to_repeat(versions, code)


def to_repeat(versions: dict[str, str], code: str) -> Iterator[Block]:
    yield Heading("To repeat this")
    yield Paragraph(f"With {', '.join(map(' '.join, versions.items()))}:", "quiet")
    yield Paragraph(code, "code")


def _causes(fitted: Fitted) -> Iterator[Block]:
    if not (fitted.fit and fitted.model.components and len(fitted.data) <= MOST_ROWS):
        return
    causes = from_draws.causes(fitted.fit.idata)
    if len(causes):
        yield Heading("Likely causes of the masked failures")
        yield PrintedTable(
            ["Time", *causes.columns],
            [
                [plain(at[1]), *(percent(share) if share == share else "" for share in shares)]
                for at, shares in causes.iterrows()
            ],
        )


def _without_prior(fitted: Fitted, question: Question) -> tuple[str, Bounds | None]:
    asked = Question(question.all_fractions[:1], level=question.level)
    try:
        bounds = intervals.bounds(Fitted(fitted.problem, "mle"), asked)[asked.lead]
    except DataError:
        return "none (the likelihood has no maximum)", None
    return "none (maximum likelihood; Wald bounds are often too hopeful)", bounds


def _priors(findings: Findings) -> Iterator[Block]:
    fitted, question = findings.fitted, findings.question
    others = list(other_priors.under_each_prior(fitted, question.first_b_life))
    rows = [
        (
            f"{labels.spaced(one.prior)} ({one.remark})",
            None if one.posterior is None else Bounds(*one.quantiles(question.levels)),
        )
        for one in others
    ]
    own, *theirs = (bounds.at_least for _, bounds in rows if bounds)
    life = f"{b_name(question.all_fractions[0])} life"
    yield Heading("How much the prior matters")
    if theirs and 0 < own < float("inf"):
        moved = max(abs(bound / own - 1) for bound in theirs)
        yield Paragraph(
            f"The most that another prior moves the posterior's lower bound on {life} is "
            f"{100 * moved:,.0f}%. A few percent can be the noise of sampling.",
            "warning" if moved > _MATTERS else "",
        )
    else:
        yield Paragraph("No other prior of this model could be set beside this one.")
    heads = [f"{life} at use conditions, from new, under the prior", "Estimate"]
    yield PrintedTable(
        [*heads, f"Two-sided {question.percent} from", "to", "One-sided (not to sign)"],
        [
            [name, *(tables.interval(findings, vars(bounds).values()) if bounds else [""] * 4)]
            for name, bounds in (*rows, _without_prior(fitted, question))
        ],
    )
    if others[0].quantiles(0.5) < float("inf"):
        draw = partial(drawing.draw_priors, fitted, question.first_b_life, others)
        yield Plots([Plot("priors", "The posterior under each prior.", draw)])


def of_data(data: Observations) -> Iterator[Block]:
    yield Heading("The data as read")
    first, *notes = sentences.of_data(data)
    yield Paragraph(" ".join([f"{first}.", *map(in_words, notes)]))
    if len(data) > MOST_ROWS:
        yield Paragraph(f"These are the first {MOST_ROWS:,} of {len(data):,} rows.")
    yield DataRows(data.to_frame().head(MOST_ROWS))
