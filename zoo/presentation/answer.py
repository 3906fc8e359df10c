"""What `zoo.fit` returns."""

import io
import math
from collections.abc import Mapping
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich.console import Console

from zoo import arguments, files, messages
from zoo.analysis.answers import contrast
from zoo.analysis.answers.findings import Findings
from zoo.analysis.answers.gate import Objection
from zoo.files import PathLike
from zoo.messages import Message
from zoo.observations.observations import Observations
from zoo.presentation import account, sentences, tables, wording
from zoo.presentation.text import finite, laid_out, printable

if TYPE_CHECKING:
    import pandas as pd
    import pymc as pm
    import xarray as xr

    from zoo.analysis.repeating import Recipe

_ENDS = ("estimate", "lower", "upper")


class Answer:
    """The answer to a life test, from `zoo.fit`. A notebook shows it; ``print`` gives it as text.

    Attributes
    ----------
    at_least : dict
        From a label, such as ``"b_life[0.1]"``, to the number to sign. It is not rounded here.
        With a problem, each is NaN.
    problems : tuple
        Empty if the answer can be signed. Each has a ``kind`` ("reading", "misfit", "convergence"
        or "uncalibrated"), a ``text``, and a ``remedy``: keywords of `zoo.fit`, or None.
    provisional : dict
        With a problem, the bounds that would have been signed; and else empty.
    rests_on : tuple of str
        What is assumed and could not be tested, and any units that were left out.
    headline : str
        The first B-life in a sentence, with that number rounded down to the digits that hold.
        With ``require``, it is the verdict. With a problem, it is that and the step to take.
    verdict : str or None
        With ``require``: "shown", "not shown" or "failed".
    stress_limit : float or None
        With ``solve_for``: the harshest value at which the requirement is shown, if any is.
    data : LifeData or Readings
        As they were read.
    idata : xarray.DataTree or None
        The draws of the model named, for ArviZ; None if the method makes none, or too few
        units failed.
    """

    def __init__(self, findings: Findings, command: list[str] | None, recipe: "Recipe") -> None:
        self._findings, self._command, self._recipe = findings, command or [], recipe
        self.at_least: dict[str, float] = dict(findings.at_least)
        self.problems: tuple[Objection, ...] = findings.problems
        self.provisional: dict[str, float] = dict(findings.lowest if findings.problems else {})
        self.rests_on: tuple[str, ...] = tuple(account.rests_on(findings))
        self.headline: str = sentences.headline(findings)
        self.verdict: str | None = findings.verdict.outcome if findings.verdict else None
        self.stress_limit: float | None = findings.stress_limit
        self.data: Observations = findings.fitted.data
        self.idata: xr.DataTree | None = None
        if fit := findings.fitted.fit:
            self.idata = self._as_asked(fit.idata)

    def _as_asked(self, tree: "xr.DataTree") -> "xr.DataTree":
        """Return a fit with this question in its record, and no answer to any other."""
        from zoo.engine.record import annotate

        tree = tree.copy()
        tree.attrs = {k: x for k, x in tree.attrs.items() if k not in ("zoo_answer", "zoo_digest")}
        question, keywords = self._findings.question.to_saved(), self._recipe.to_json()
        annotate(tree, question=question, keywords=keywords, command=self._command)
        return tree

    @cached_property
    def model(self) -> "pm.Model":
        """The PyMC model that was named."""
        from zoo.engine.sampling.graph import build

        return build(self._findings.fitted.problem)

    @property
    def checks(self) -> "pd.DataFrame | None":
        """As `zoo.check` gives them; None with ``check=False``."""
        from zoo.analysis.checks.check import as_frame

        return None if self._findings.checks is None else as_frame(self._findings.checks)

    def report(
        self,
        path: PathLike,
        *,
        title: str | None = None,
        details: Mapping[str, Any] | None = None,
        overwrite: bool = False,
    ) -> Path:
        """Write the report as ``.html``, ``.docx`` or ``.xlsx``, as `zoo.report` does."""
        from zoo.presentation.reports.report import Cover, as_bytes

        kind, overwrite = files.report_kind(path), arguments.flag("overwrite", overwrite)
        files.check_destination(path, kind, overwrite)
        content = as_bytes(self._findings, str(path), self._command, Cover.of(title, details))
        return files.write(path, kind, content, overwrite)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Save the answer as netCDF, with its data and any draws. `zoo.load_answer` opens it."""
        from zoo.analysis.answers import recorded
        from zoo.engine import record

        findings, fitted = self._findings, self._findings.fitted
        shortage = [messages.to_json(text) for text in [fitted.problem.shortage] if text]
        tree = record.without_draws(
            fitted.problem, findings.seed, method=fitted.method, shortage=shortage
        )
        if fitted.fit:
            tree = fitted.fit.with_record_of(fitted.problem)
        tree = self._as_asked(tree)
        record.annotate(tree, answer=recorded.to_json(findings))
        tree.attrs["zoo_digest"] = record.digest(tree)
        record.write(tree, path, arguments.flag("overwrite", overwrite))

    def to_dict(self) -> dict[str, Any]:
        """All of the answer, as ``zoo fit --json`` prints it."""
        return finite(_as_object(self._findings))

    def __str__(self) -> str:
        findings, console = (
            self._findings,
            Console(
                file=(text := io.StringIO()), width=100, force_jupyter=False, color_system=None
            ),
        )
        headline = "".join(wording.parts(self.headline, wording.Front.PYTHON))
        console.print(printable(headline), "", sep="\n", soft_wrap=True)
        for table in tables.leading(findings):
            console.print(laid_out(table), "", crop=False)
        lines = [account.in_brief(findings), sentences.calibration(findings)]
        lines += sentences.statements(findings)
        lines += [Message("Problem: ", problem.text) for problem in findings.problems[1:]]
        lines += [Message("Warning: ", caution) for caution in findings.cautions]
        lines += [f"{point.subject}: {point.text}" for point in sentences.evidence(findings)]
        for line in lines:
            console.print(
                printable("".join(wording.parts(line, wording.Front.PYTHON))), soft_wrap=True
            )
        return text.getvalue().rstrip()

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        from zoo.presentation.html import summary

        return summary(self._findings)


def _as_object(findings: Findings) -> dict[str, Any]:
    fitted, model, data, signing = (
        findings.fitted,
        findings.fitted.model,
        findings.fitted.data,
        findings.signing,
    )

    def further(label: str) -> dict[str, float]:
        if label in findings.failure_rates_at_most:
            return {"at_most": findings.failure_rates_at_most[label]}
        if not label.removeprefix("component_").startswith(("b_life", "reliability")):
            return {}
        own = signing.named.bounds.get(label)
        return {"calibrated_at_least": own.at_least if own else math.nan}

    answer: dict[str, Any] = {
        "model": model.name,
        "prior": model.prior_name,
        "method": "mle" if fitted.method == "profile" else fitted.method,
        "units": data.units,
        "failures": fitted.failures,
        "condition": str(findings.use),
        "level": findings.question.level,
        "at_least": findings.at_least,
        "problems": [
            {"kind": one.kind, "text": wording.plain(one.text), "remedy": one.remedy}
            for one in findings.problems
        ],
        "provisional": findings.lowest if findings.problems else {},
        "rests_on": list(map(wording.plain, account.rests_on(findings))),
        "signed": {
            label: {
                "lifetime": None if fitted.needs_no_lifetime else signing.setter(label).name,
                "method": signing[label].method,
                "calibrated": not math.isnan(signing[label].at_least),
                "mc_error": signing[label].mc_error,
            }
            for label in findings.at_least
        },
        "rivals": {
            rival.name: {
                "has_answer": rival.model is not None,
                "plausible": rival.plausible,
                "behind": rival.behind,
                "weight": rival.weight,
                "at_least": {label: bound.bound for label, bound in rival.bounds.items()},
            }
            for rival in signing.rivals
        },
        "parameters": {
            label: asdict(bounds) | further(label) for label, bounds in findings.bounds.items()
        },
        "acceleration": {
            name: dict(zip(_ENDS, x.tolist(), strict=False))
            for name, x in findings.acceleration.items()
        },
        "reading": list(map(wording.plain, data.notes)),
        "checks": findings.checks
        and {
            point: check.as_row() | {"message": wording.plain(check.message)}
            for point, check in findings.checks.items()
        },
        "headline": wording.plain(sentences.headline(findings)),
        "calibration": wording.plain(sentences.calibration(findings)),
        "statements": list(map(wording.plain, sentences.statements(findings))),
        "reach": list(map(wording.plain, findings.reach)),
    }
    if (required := findings.question.require) and findings.verdict:
        answer["requirement"] = {
            "text": required.text,
            "verdict": findings.verdict.outcome,
            "bound": findings.bound_as_required,
            "margin": findings.verdict.margin,
            "life_at_most": findings.verdict.life_at_most,
            "more_time": findings.more_time.time if findings.more_time else None,
        }
    if found := fitted.residuals:
        answer |= {"readings": len(data), "path": found.model.path.name}
        for label, signed in answer["signed"].items():
            setter = signing.setter(label).model or model
            signed |= {"lifetime": setter.options.get("lifetime"), "path": setter.options["path"]}
    if findings.limit:
        answer["stress_limit"] = findings.stress_limit
    if findings.contrasts:
        answer["contrasts"] = {
            name: {
                level: dict(zip(contrast.COLUMNS, row, strict=True)) for level, row in rows.items()
            }
            for name, rows in findings.contrasts.items()
        }
    if rate := findings.failure_rate_in_fit:
        answer["failure_rate_in_fit"] = rate
    if shares := findings.share_between_lots:
        answer["share_between_lots"] = dict(zip(_ENDS, shares, strict=True))
    if findings.prediction:
        answer["predictions"] = {
            name: dict(zip(_ENDS, row, strict=True))
            for name, row in findings.prediction.rows.items()
        }
    if fitted.fit:
        diagnosis = fitted.fit.diagnosis
        facts = {
            name: getattr(diagnosis, name)
            for name in ("trusted", "divergences", "r_hat", "effective_draws")
        }
        answer |= {
            "seed": fitted.fit.sampler["seed"],
            "diagnostics": facts | {"verdict": str(diagnosis)},
        }
    elif fitted.has_maximum:
        answer["log_likelihood"] = fitted.maximum.log_likelihood
    return answer | {"warnings": list(map(wording.plain, findings.warnings))}
