"""An answer about life, with the model and the question that it can be asked again with."""

from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING

from zoo import messages
from zoo.analysis.answers.findings import Findings
from zoo.analysis.repeating import Precedent, Recipe
from zoo.engine.model import Keywords
from zoo.presentation import of_life, remedies
from zoo.presentation.answer import Answer

if TYPE_CHECKING:
    import pandas as pd
    import pymc as pm
    import xarray as xr

    from zoo.presentation.reports.blocks import Block


class LifeAnswer(Answer):
    def __init__(self, findings: Findings, command: list[str] | None, recipe: Recipe) -> None:
        super().__init__(of_life.sheet(findings))
        self._findings, self._command, self._recipe = findings, command or [], recipe
        self.data = findings.fitted.data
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

    @cached_property
    def _digest(self) -> str:
        return str(self._signed_record().attrs["zoo_digest"])

    @property
    def _precedent(self) -> Precedent:
        return Precedent(self._recipe.keywords | self._findings.question.asked, self.data)

    def _remedy_in_words(self, remedy: Keywords) -> str:
        return remedies.in_words(remedy, self._findings.fitted.model)

    def _end_of_report(self, file: str) -> "Iterable[Block]":
        from zoo.presentation.reports import appendix, closing

        fitted, question = self._findings.fitted, self._findings.question
        if self._command:
            return appendix.blocks(self._findings, closing.command(self._command, question, file))
        return appendix.blocks(self._findings, closing.code(fitted, question, file))

    def _as_saved(self) -> "xr.DataTree":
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
        return tree
