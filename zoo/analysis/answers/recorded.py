"""The findings as a saved answer holds them, so that they are read back and not found again."""

from dataclasses import is_dataclass, replace
from typing import Any

import numpy as np

from zoo import messages
from zoo.analysis.answers import signing
from zoo.analysis.answers.comparing import Compared
from zoo.analysis.answers.findings import Findings
from zoo.analysis.answers.fitted import Fitted
from zoo.analysis.answers.gate import WARNINGS, Objection
from zoo.analysis.answers.intervals import Bounds
from zoo.analysis.answers.limit import Limit
from zoo.analysis.answers.more_time import MoreTime
from zoo.analysis.answers.predict import Prediction
from zoo.analysis.answers.question import Question
from zoo.analysis.answers.signing import Contender, Signing
from zoo.analysis.answers.verdict import Verdict
from zoo.analysis.checks.result import Check
from zoo.engine.calibration.bound import Calibrated
from zoo.engine.model import Model
from zoo.errors import warn
from zoo.messages import Message
from zoo.models.common.ageing import AgeingModel, ModelForm
from zoo.version import __version__

_AS_THEY_ARE = ("cautions", "reach", "contrasts", "seed", "other_links", "advice")
_OF_RECORDS = {"verdict": Verdict, "limit": Limit, "more_time": MoreTime, "compared": Compared}
_WORKED_OUT = (
    "lowest",
    "steady_rate",
    "failure_rates_at_most",
    "without_lifetime",
    "share_between_lots",
)
"""Properties that are found when first asked for."""


def as_json(value: Any) -> Any:
    """Return a value as JSON can hold it. Of a contender's model, only that it has one."""
    if isinstance(value, Message):
        return {"zoo_message": messages.to_json(value)}
    if isinstance(value, Model):
        return True
    if is_dataclass(value):
        return as_json(vars(value))
    if isinstance(value, dict):
        return {key: as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(as_json, value))
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def with_messages(value: Any) -> Any:
    if isinstance(value, dict) and "zoo_message" in value:
        return messages.from_json(value["zoo_message"])
    if isinstance(value, dict):
        return {key: with_messages(item) for key, item in value.items()}
    return list(map(with_messages, value)) if isinstance(value, list) else value


def to_json(findings: Findings) -> dict[str, Any]:
    names = ("at_least", "problems", "bounds", "signing", "acceleration", "checks", "prediction")
    every = (*names, *_OF_RECORDS, *_AS_THEY_ARE, *_WORKED_OUT)
    return {"version": __version__} | {name: as_json(getattr(findings, name)) for name in every}


def provenance(saved: dict[str, Any], digest: str) -> str:
    return (
        f"These numbers are as reliability-zoo {saved['version']} saved them, in the record with "
        f"SHA-256 {digest}."
    )


def problems_from(saved: list[dict[str, Any]]) -> tuple[Objection, ...]:
    """Return them, with the warning that each raised when it was found."""
    found = tuple(Objection(**problem) for problem in saved)
    for problem in found:
        warn(problem.text, WARNINGS[problem.kind])
    return found


def contender_from(own: dict[str, Any], model: Model | None) -> Contender:
    bounds = {label: Calibrated(**bound) for label, bound in own["bounds"].items()}
    return replace(Contender(**own), model=model, bounds=bounds)


def from_json(fitted: Fitted, question: Question, saved: dict[str, Any], digest: str) -> Findings:
    saved = with_messages(saved)

    def contender(own: dict[str, Any], is_named: bool = False) -> Contender:
        model: AgeingModel | None = fitted.model if own["model"] else None
        if model and not is_named:
            form = ModelForm(own["name"], own["title"], own["changes"])
            model = signing.rival_model(model, fitted.data, form, posterior=False)
        return contender_from(own, model)

    checks, prediction, contenders = saved["checks"], saved["prediction"], saved["signing"]
    if prediction:
        by_horizon = {float(time): row for time, row in prediction["by_horizon"].items()}
        prediction = Prediction(**prediction | {"by_horizon": by_horizon})
    findings = Findings(
        fitted,
        question,
        question.use(fitted.model),
        bounds={label: Bounds(**bounds) for label, bounds in saved["bounds"].items()},
        signing=Signing(
            contender(contenders["named"], True), list(map(contender, contenders["rivals"]))
        ),
        acceleration={name: np.array(row) for name, row in saved["acceleration"].items()},
        problems=problems_from(saved["problems"]),
        checks=checks and {point: Check(**check) for point, check in checks.items()},
        prediction=prediction,
        provenance=provenance(saved, digest),
        **{name: saved[name] for name in _AS_THEY_ARE if name in saved},
        **{name: saved.get(name) and kind(**saved[name]) for name, kind in _OF_RECORDS.items()},
    )
    vars(findings).update({name: saved[name] for name in _WORKED_OUT})
    return findings
