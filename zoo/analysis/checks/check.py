"""The verb `check`."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from zoo import arguments
from zoo.analysis.checks import advice, assumptions, standalone
from zoo.analysis.checks.departures import left_out
from zoo.analysis.checks.readings import WearExamination
from zoo.analysis.checks.remedies import Remedies, Remedy
from zoo.analysis.checks.result import Check
from zoo.analysis.checks.soundness import Purpose
from zoo.analysis.checks.testing import BORDERLINE, TWO_LEVELS, Examination, Finding
from zoo.engine import tasks
from zoo.engine.maximum import maximise
from zoo.engine.model import Keywords
from zoo.engine.sampling.origin import origin_of
from zoo.errors import DataError
from zoo.messages import Message, options
from zoo.models import routes
from zoo.models.common.ageing import AgeingModel
from zoo.models.common.standalone import Standalone
from zoo.models.problem import Problem
from zoo.observations.batch import Exposure
from zoo.observations.readings import Readings

if TYPE_CHECKING:
    import pandas as pd

POINTS = {
    "path": "the path",
    "lifetime": "the lifetime distribution",
    "link": "the link",
    "common_shape": "a common shape",
    "pooling": "pooling the units",
}


def _applies(point: str, model: AgeingModel) -> bool:
    """Whether the model assumes this at all."""
    clock = model.clock
    return {
        "path": True,
        "lifetime": True,
        "link": clock.links is not None,
        "common_shape": bool(clock.links or clock.factors) and model.family.has_shape,
        "pooling": bool(left_out(model)),
    }[point]


def _from_given(model: AgeingModel, changes: Keywords) -> Keywords:
    """A paper's model is checked as a general one, so its remedy must name that too."""
    if not (general := model.general_keywords()):
        return changes
    own = dict.fromkeys(model.options.keys() & {"acceleration", "symmetric"})
    own = {name: None for name in own if model.options[name] is not None}
    return general | own | ({} if model.prior == model.priors[0] else {"prior": None}) | changes


def _to_run(problem: Problem, remedy: Remedy, purpose: Purpose) -> Keywords:
    """The remedy, without any `prior` or `method` of the user's that its model cannot take."""
    changes, data = _from_given(problem.model, remedy.changes), remedy.examination.data
    model = routes.variant(problem.model, data, routes.of_model(changes))
    if model is None:
        model, changes = remedy.examination.stated, changes | {"prior": None}
    if purpose.method == "exact" and not model.has_closed_form:
        changes = changes | {"method": None}
    if purpose.method in ("mle", "profile"):
        try:
            maximise(model, data)
        except DataError:
            changes = changes | {"method": None}
            changes |= {"bounds": None} if purpose.method == "profile" else {}
    return changes


def _subject(point: str, finding: Finding, model: AgeingModel) -> str:
    worst, applies = finding.worst, _applies(point, model)
    if worst and worst.frees and (finding.p_value < BORDERLINE or not applies):
        return assumptions.listed(worst.frees)
    return POINTS[point] if applies else ""


def _only_slopes_were_tested(found: Examination, link: Finding) -> bool:
    """Whether a link passed with two levels of each stress, which cannot test its form."""
    clock, units = found.model.clock, found.data.on_test
    if link.contradicted or clock.links is None or clock.pieces:
        return False
    conditions = clock.conditions_at(units.time, Exposure.of(units))[:, : len(clock.links)]
    frees = any(way.frees for way in found.testable.get("link", ()))
    return bool(link.worst) and not frees and all(len(set(x)) <= 2 for x in conditions.T)


def _another_model(
    point: str, remedies: Remedies, problem: Problem, purpose: Purpose
) -> Keywords | None:
    """Return a model in the catalogue that mends a link: if it is apt, or if nothing else does."""
    if (
        "link" not in remedies.contradicted
        or purpose.method != "nuts"
        or purpose.use_profile
        or purpose.age
    ):
        return None
    model = problem.model
    for apt in (True, False):
        if not apt and remedies.best(point):
            return None
        if found := remedies.another_model(apt):
            given = dict.fromkeys(name for name in ("link", "formula") if model.options.get(name))
            return given | ({} if model.prior == model.priors[0] else {"prior": None}) | found
    return None


def _examine(problem: Problem, seed: int, progressbar: tasks.Watcher) -> Examination:
    general = routes.general(problem.model, problem.data)
    kind: Any = WearExamination if isinstance(problem.data, Readings) else Examination
    return kind(general, problem.data, seed, progressbar)


def run(
    problem: Problem, seed: int, progressbar: tasks.Watcher = False, purpose: Purpose | None = None
) -> dict[str, Check]:
    if isinstance(problem.model, Standalone):
        return standalone.run(problem, seed, progressbar)
    if problem.shortage:
        wear = isinstance(problem.data, Readings)
        why = "The readings show too little change" if wear else "Too few units failed"
        untested = Check(np.nan, False, f"{why} to fit the model, so there is nothing to test.")
        return {point: untested for point in POINTS if wear or point != "path"}
    purpose = purpose or Purpose()
    if purpose.method == "binomial":
        return _of_counting(problem, seed, progressbar)
    found = _examine(problem, seed, progressbar)
    findings, checks = found.findings(), {}
    contradicted = [point for point, finding in findings.items() if finding.contradicted]
    remedies = Remedies(found, contradicted, purpose)
    if _only_slopes_were_tested(found, findings["link"]):
        findings["link"] = Finding(np.nan, False, None, TWO_LEVELS)
    for point, each in findings.items():
        changes, subject = None, _subject(point, each, problem.model)
        p = f"p = {each.p_value:.2g}" if each.p_value > 1e-9 else "p < 1e-9"
        p = p.replace("=", "<=") if each.unmatched else p
        if not subject:
            message = f"There is nothing to test: {each.reason}."
        elif each.worst is None:
            message = f"The data cannot test {subject}, because {each.reason}. That is not a pass."
        elif each.contradicted and (changes := _another_model(point, remedies, problem, purpose)):
            message = Message(
                f"The data contradict {subject} ({p}): {advice.seen(found, each.worst)}. They do "
                "not contradict a curve that levels off, ",
                options(changes),
                ".",
            )
        elif each.contradicted:
            remedy = remedies.best(point)
            changes = _to_run(problem, remedy, purpose) if remedy else None
            message = Message(
                f"The data contradict {subject} ({p}): {advice.seen(found, each.worst)}. ",
                advice.next_step(remedies, each.worst, remedy, changes or {}),
            )
        elif each.p_value < BORDERLINE:
            message = (
                f"The data are borderline on {subject} ({p}), short of contradicting it. If "
                f"that is more than chance, {advice.seen(found, each.worst)}."
            )
        else:
            message = f"The data do not contradict {subject} ({p})."
        checks[point] = Check(
            float(each.p_value), bool(each.contradicted), message, changes or None, subject
        )
    return checks


def _of_counting(problem: Problem, seed: int, progressbar: tasks.Watcher) -> dict[str, Check]:
    """The binomial bound assumes no lifetime. It does take a slope's value or its sign as given."""
    untested = Check(np.nan, False, "No model was fitted, so there is nothing to test.")
    checks = {point: untested for point in POINTS if point != "path"}
    model, data = problem.model, problem.data
    if not model.clock.speed or routes.general(model, data).improper(model.as_fitted(data)):
        return checks
    found = _examine(replace(problem, data=model.as_fitted(data)), seed, progressbar)
    if not (freeing := found.departures.of_assumptions("link")):
        return checks
    found.points = {"link": freeing}
    finding = found.findings()["link"]
    if finding.contradicted and (worst := finding.worst):
        subject, remedy = assumptions.listed(worst.frees), _from_given(model, worst.changes)
        message = Message(
            f"The data contradict {subject}: {advice.seen(found, worst)}. Leave that out, with ",
            options(remedy),
            ".",
        )
        checks["link"] = Check(float(finding.p_value), True, message, remedy, subject)
    return checks


def contradicts(problem: Problem, seed: int, progressbar: tasks.Watcher = False) -> bool:
    """Whether `run` would find any point contradicted."""
    if problem.shortage:
        return False
    findings = _examine(problem, seed, progressbar).findings()
    return any(finding.contradicted for finding in findings.values())


def as_frame(checks: dict[str, Check]) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame([check.as_row() for check in checks.values()], list(checks))


def check(
    model_or_fit: Any,
    *,
    random_seed: int | np.random.Generator | None = None,
    progressbar: bool = True,
) -> "pd.DataFrame":
    """Test whether the data contradict the model. It needs no draws.

    A value or range in ``known``, and the rule that more stress shortens life, are each tested by
    freeing them. Together the points raise a false alarm in at most about 5% of tests. A
    small test has little power, so "not contradicted" is weaker than "right".

    Parameters
    ----------
    model_or_fit : pymc.Model or xarray.DataTree
        From a factory, or from `zoo.sample`. Terms that you added play no part.
    random_seed : int or numpy.random.Generator, optional
    progressbar : bool

    Returns
    -------
    pandas.DataFrame
        Rows ``lifetime``, ``link``, ``common_shape`` and ``pooling``; and first, for readings,
        ``path``. Columns ``p_value`` (NaN
        where the data cannot test the point), ``contradicted``, ``message``, and ``remedy``:
        keywords of `zoo.fit` to lay over those given, or None.

    Examples
    --------
    >>> import zoo
    >>> table = zoo.check(zoo.masked_exponential(zoo.load("mice_nrvd")), random_seed=1)
    >>> table.contradicted.tolist()
    [True, False, False, False]
    """
    purpose = Purpose()
    if hasattr(model_or_fit, "children"):
        from zoo.analysis.answers.question import Question
        from zoo.analysis.inference.record import problem_of, record_of

        record = record_of(model_or_fit)
        problem = problem_of(record)
        asked = Question.from_saved(record.question | {"require": None}, {})
        purpose = Purpose(asked.all_fractions, asked.use_profile, asked.age)
    else:
        problem = origin_of(model_or_fit).problem
    seed = arguments.seed(random_seed)
    table = as_frame(run(problem, seed, progressbar, purpose))
    table.attrs = {"random_seed": seed}
    return table
