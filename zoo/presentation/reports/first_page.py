"""The page that a customer reads. It stands alone, and holds one number to sign."""

import datetime
import hashlib
from collections.abc import Iterator, Mapping

from zoo.analysis.answers.findings import Findings
from zoo.engine.numerics.figures import timed
from zoo.observations.observations import Observations
from zoo.presentation import account, sentences, verdict
from zoo.presentation.plots.selection import Plot
from zoo.presentation.reports.blocks import Block, Facts, Paragraph, Plots, Signatures
from zoo.presentation.wording import in_words


def _to_sign(findings: Findings) -> str:
    (label, quantity, where), required = sentences.weakest(findings), findings.question.require
    if findings.problems:
        return "None, until the problem above is settled."
    if not findings.at_least[label] and not (required and findings.bound_as_required):
        return "None: the test shows nothing of this."
    if required is None:
        number = timed(sentences.signed(findings, label), findings.fitted.data.time_unit)
    else:
        number = verdict.number_to_sign(findings)
    what = f"lower bound on {quantity.title}"
    if required and required.kind == "reliability":
        what = f"upper bound on the share failed by {required.when}"
    elif required and required.kind == "fit":
        what = "upper bound on the failure rate"
    return f"{number}: the {findings.question.percent} {what} {where}."


def _input(data: Observations) -> tuple[str, str]:
    if data.sha256:
        return "Input", f"{data.name or 'The file'}, with SHA-256 {data.sha256}"
    text = data.to_frame().to_csv(index=False, lineterminator="\n")
    digest = hashlib.sha256(text.encode(errors="replace")).hexdigest()
    name = sentences.title_of(data) or "The data"
    return "Input", f"{name}: no file was read. As CSV, the rows have SHA-256 {digest}"


def blocks(findings: Findings, details: Mapping[str, str], plots: list[Plot]) -> Iterator[Block]:
    data, required = findings.fitted.data, findings.question.require
    has_date = any(name.casefold() == "date" for name in details)
    today = "Report written" if has_date else "Date", datetime.date.today().isoformat()
    yield Facts([*details.items(), today])
    yield Paragraph(in_words(sentences.headline(findings)), sentences.tone(findings), large=True)
    yield from (Paragraph(in_words(problem.text), "grave") for problem in findings.problems[1:])
    yield from (Paragraph(in_words(caution), "warning") for caution in findings.cautions)
    rows = []
    if required and findings.verdict:
        outcome = [f"{findings.verdict.outcome.capitalize()}.", *verdict.next_steps(findings)]
        rows += [("Requirement", f"That {required}."), ("Verdict", " ".join(outcome))]
    checks = sentences.of_checks(findings)
    yield Facts(
        [
            *rows,
            ("Number to sign", _to_sign(findings)),
            ("It rests on", " ".join(map(in_words, account.rests_on(findings)))),
            ("The test", account.of_test(data)),
            ("The model", in_words(account.of_model(findings))),
            ("Its checks", checks[0].upper() + checks[1:]),
            ("The bound", in_words(sentences.calibration(findings))),
            _input(data),
            *([("Record", findings.provenance)] if findings.provenance else []),
        ]
    )
    yield Plots(plots)
    yield Paragraph(account.meaning(findings), "quiet")
    yield Signatures()
