"""The answer about a product in series, and its sheet."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from zoo.analysis.answers import recorded
from zoo.analysis.answers.question import Question
from zoo.analysis.answers.requirement import BILLION
from zoo.analysis.answers.series import Product, lead_of
from zoo.analysis.answers.verdict import FAILED
from zoo.engine.model import Keywords
from zoo.engine.numerics.figures import b_name, counted, down, figure, percent, plain, timed, up
from zoo.messages import Message, joined
from zoo.presentation import account, sentences, wording
from zoo.presentation.answer import Answer
from zoo.presentation.life_answer import LifeAnswer
from zoo.presentation.sheet import Evidence, Lead, Sheet
from zoo.presentation.text import PrintedTable
from zoo.version import __version__

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from zoo.presentation.plots.selection import Plot
    from zoo.presentation.reports.blocks import Block

SAVED_AS = "in_series"
_MOST_ON_FIRST_PAGE = 6


@dataclass(frozen=True)
class Assembly:
    """What a product's answer was made from, and what was found."""

    answers: Mapping[str, LifeAnswer]
    digests: dict[str, str]
    given: Keywords
    """Its ``counts`` and ``usage``."""
    question: Question
    product: Product
    provenance: str = ""


class ProductAnswer(Answer):
    """Beyond what any answer has, ``parts`` is a table with a row for each."""

    def __init__(self, assembly: Assembly) -> None:
        super().__init__(_sheet(assembly))
        self._assembly = assembly

    @property
    def parts(self) -> "pd.DataFrame":
        """By part: its count, its units' cumulative hazard with its bound, and its share."""
        import pandas as pd

        rows = _rows(self._assembly)
        return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="part"))

    def _end_of_report(self, file: str) -> "Iterator[Block]":
        from zoo.presentation.reports.blocks import Facts, Heading

        for name, answer in self._assembly.answers.items():
            sheet, words = answer._sheet, wording.in_words
            yield Heading(f"The part {name}")
            yield Facts(
                [
                    ("By itself", words(sheet.headline)),
                    ("The test", sheet.of_test),
                    ("The model", words(sheet.of_model)),
                    ("Its checks", sheet.evidence[1].text),
                    ("It rests on", " ".join(map(words, sheet.rests_on))),
                    *sheet.inputs()[:1],
                    ("Its record", f"SHA-256 {self._assembly.digests[name]}"),
                ]
            )

    def _as_saved(self) -> "xr.DataTree":
        import xarray as xr

        from zoo.engine import record

        made = self._assembly
        parts = {
            f"part_{at}": one._signed_record() for at, one in enumerate(made.answers.values(), 1)
        }
        tree = xr.DataTree(children=parts)
        tree.attrs = {"zoo_format": record.FORMAT, "zoo_model": SAVED_AS}
        digests = {
            name: part.attrs["zoo_digest"]
            for name, part in zip(made.answers, parts.values(), strict=True)
        }
        answer = recorded.as_json({"version": __version__, "product": made.product})
        record.annotate(
            tree,
            parts=digests,
            keywords=made.given,
            question=made.question.to_saved(),
            answer=answer,
        )
        return tree


def _rows(made: Assembly) -> dict[str, dict[str, Any]]:
    return {
        name: asdict(share)
        | {"usage": made.given["usage"].get(name, ""), "digest": made.digests[name]}
        for name, share in made.product.shares.items()
    }


def _title(label: str, unit: str | None) -> str:
    name, _, inside = label.removesuffix("]").partition("[")
    if name == "reliability":
        return f"reliability at {timed(plain(float(inside)), unit)}"
    return f"{b_name(float(inside))} life" if inside else "mean life"


def _printed(made: Assembly, label: str, bounds: dict[str, float] | None = None) -> str:
    product, required, meets = made.product, made.question.require, math.inf
    if required and label == lead_of(made.question):
        meets = 1 - (required.fraction or 0) if required.kind == "reliability" else required.life
    value = (bounds or product.lowest)[label]
    return down(value, product.errors[label], meets) if value else "not shown"


def _in_unit(label: str, number: str, product: Product) -> str:
    return number if label.startswith("reliability") else timed(number, product.unit)


def _claim(made: Assembly) -> str:
    product, question, lead = made.product, made.question, lead_of(made.question)
    title, required = _title(lead, product.unit), question.require
    if not product.lowest[lead]:
        return (
            f"The tests show nothing of the product's {title} with {question.percent} confidence."
        )
    if required and required.kind == "fit" and product.rate:
        most = up(product.rate["at_most"], meets=BILLION / required.time)
        return (
            f"With {question.percent} confidence, the product's failure rate is at most {most} FIT."
        )
    bound = _in_unit(lead, _printed(made, lead), product)
    return f"With {question.percent} confidence, the product's {title} is at least {bound}."


def _headline(made: Assembly) -> str:
    product, required = made.product, made.question.require
    if product.problems:
        return sentences.withheld(product.problems, required.text if required else None)
    if required is None:
        return _claim(made)
    verb = "has" if product.verdict == FAILED else "is"
    return f"The requirement {required.text} {verb} {product.verdict}. {_claim(made)}"


def _statements(made: Assembly) -> Iterator[str]:
    product, lead = made.product, lead_of(made.question)
    if product.problems:
        return
    shares, when = product.shares, timed(product.time, product.unit)
    if unbounded := [name for name, one in shares.items() if one.at_most == math.inf]:
        yield (
            f"The test of {sentences.listed(unbounded)} shows nothing as far as {when}, since it "
            "had too few "
            "failures for a model. Test for longer, or fit that part with what you know of its "
            "`shape`."
        )
    elif len(shares) > 1:
        worst = max(shares, key=lambda name: shares[name].share)
        doubtful = max(shares, key=lambda name: shares[name].at_most - shares[name].estimate)
        yield (
            f"The largest share of the risk is that of {worst}, {percent(shares[worst].share)}. A "
            f"longer test of {doubtful} would help most, since its bound is furthest from its "
            "estimate."
        )
        if product.summed[lead]:
            summed = _in_unit(lead, _printed(made, lead, product.summed), product)
            yield (
                f"Adding up the parts' own bounds gives {summed}. That is more cautious than it "
                "claims, since it takes every part's test to have been lucky at once."
            )
    if rate := product.rate:
        yield (
            f"The failure rate is {figure(rate['estimate'])} FIT, and with {made.question.percent} "
            f"confidence at most {up(rate['at_most'])} FIT (failures in a billion hours)."
        )
    yield from filter(None, [made.provenance])


def _rests_on(made: Assembly) -> Iterator[str]:
    yield (
        "The product fails when any one of these parts does, and in no other way. They fail "
        "independently."
    )
    yield from (f"The use of {name} is {text}." for name, text in made.given["usage"].items())
    whose: dict[str, list[str]] = {}
    for name, answer in made.answers.items():
        for text in answer.rests_on:
            whose.setdefault(text, []).append(name)
    for text, names in whose.items():
        if len(names) == len(made.answers):
            yield text
        elif len(made.answers) <= _MOST_ON_FIRST_PAGE or len(names) > 1:
            yield Message(f"For {sentences.listed(names)}: ", text)
    if len(made.answers) > _MOST_ON_FIRST_PAGE:
        yield "Each part's own answer says what more it rests on."


def _tables(made: Assembly) -> Iterator[PrintedTable]:
    product, confidence = made.product, made.question.percent
    head = "Provisional, not to sign" if product.problems else "At least"
    yield PrintedTable(
        [
            "The product" + f" (times in {product.unit})" * bool(product.unit),
            "Estimate",
            f"{head} ({confidence})",
        ],
        [
            [
                title[0].upper() + title[1:],
                figure(x) if (x := product.estimates[label]) not in (1, math.inf) else "none",
                _printed(made, label),
            ]
            for label in product.lowest
            for title in [_title(label, product.unit)]
        ],
    )
    by = f"Failed by {timed(product.time, product.unit)}"
    yield PrintedTable(
        ["Part", "Count", "Share of the risk", f"{by}: estimate", "At most (not to sign)"],
        [
            [
                name,
                f"{one.count:,}",
                percent(one.share),
                f"{figure(-100 * math.expm1(-one.estimate))}%",
                f"{up(-100 * math.expm1(-one.at_most))}%",
            ]
            for name, one in product.shares.items()
        ],
    )


def _evidence(made: Assembly) -> list[Evidence]:
    """Return a line on each subject, with the parts that differ from the rest named."""
    points: dict[str, dict[str, Evidence]] = {}
    for name, answer in made.answers.items():
        for point in answer._sheet.evidence:
            points.setdefault(point.subject, {})[name] = point
    found = []
    for subject, each in points.items():
        grave = {name: point for name, point in each.items() if point.grave}
        texts = {point.text for point in each.values()}
        text = (
            "no part's data contradict its model." if subject == "Model" else "no doubt was found."
        )
        if unchecked := [name for name, point in each.items() if "NOT CHECKED" in point.text]:
            text = f"NOT CHECKED for {sentences.listed(unchecked)}."
        text = " ".join(f"{k}: {x.text}" for k, x in grave.items()) or (
            text if len(texts) > 1 else texts.pop()
        )
        found.append(Evidence(subject, text, bool(grave)))
    return found


def _plots(made: Assembly) -> "Iterator[Plot]":
    from zoo.presentation.plots import product as plots
    from zoo.presentation.plots.selection import Plot

    caption = "The share of products that survive to each time."
    yield Plot("reliability", caption, partial(plots.reliability, made.product, made.question))
    yield Plot("parts", "Each part's share of the risk.", partial(plots.shares, made.product))


def _as_object(made: Assembly) -> dict[str, Any]:
    product, question = made.product, made.question
    found: dict[str, Any] = {
        "model": SAVED_AS,
        "level": question.level,
        "time_unit": product.unit,
        "units": sum(answer.data.units for answer in made.answers.values()),
        "failures": sum(answer._findings.fitted.failures for answer in made.answers.values()),
        "estimates": product.estimates,
        "sum_of_bounds": product.summed,
        "parts": _rows(made),
    }
    if rate := product.rate:
        found["failure_rate_in_fit"] = rate | ({"at_most": math.nan} if product.problems else {})
    if required := question.require:
        bound = (
            product.rate["at_most"]
            if required.kind == "fit" and product.rate
            else product.lowest[lead_of(question)]
        )
        found["requirement"] = {
            "text": required.text,
            "verdict": product.verdict,
            "bound": math.nan if product.problems else bound,
        }
    return found


def _sheet(made: Assembly) -> Sheet:
    product, question, lead = made.product, made.question, lead_of(made.question)
    title, required = f"the product's {_title(lead, product.unit)}", question.require
    tested = (
        f"{counted(len(made.answers), 'part')}, each with its own test: "
        f"{sentences.listed(list(made.answers))}"
    )
    return Sheet(
        title="Reliability of a product from its parts",
        headline=_headline(made),
        tone=sentences.tone(product.problems, product.verdict),
        lead=Lead(
            lead,
            f"{title}, with {question.percent} confidence",
            product.estimates[lead],
            _printed(made, lead),
            "" if lead.startswith("reliability") else product.unit or "",
            _claim(made),
        ),
        lowest=product.lowest,
        problems=product.problems,
        cautions=[
            Message(f"For {name}: ", joined(" ", one._sheet.cautions))
            for name, one in made.answers.items()
            if one._sheet.cautions
        ],
        verdict=product.verdict,
        requirement=sentences.requirement(required.text if required else None, product.verdict),
        tables=list(_tables(made)),
        rests_on=list(_rests_on(made)),
        statements=list(_statements(made)),
        evidence=_evidence(made),
        of_data=[tested],
        of_test=f"{tested}.",
        of_model="The parts are in series, each under its own model and use condition.",
        of_bound=(
            "It adds up the parts' estimated risks, and then their margins of doubt as a root sum "
            "of squares. Each margin comes from that part's own signed bound."
        ),
        meaning=account.confidence(question.level),
        inputs=partial(_inputs, made),
        details=partial(_details, made),
        plots=partial(_plots, made),
        as_object=partial(_as_object, made),
    )


def _inputs(made: Assembly) -> list[tuple[str, str]]:
    rows = [(name, f"Its record has SHA-256 {digest}") for name, digest in made.digests.items()]
    rows = (
        rows
        if len(rows) <= _MOST_ON_FIRST_PAGE
        else [("Input", "The appendix has each part's digest.")]
    )
    return rows + ([("Record", made.provenance)] if made.provenance else [])


def _details(made: Assembly, titled: bool) -> Iterator[str]:
    return (Message(f"{name}: ", one.headline) for name, one in made.answers.items())
