"""What `like` takes from one answer to repeat its analysis on new data."""

import json
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from zoo.analysis.answers.question import Question
from zoo.analysis.choice import ModelChoice, bundled_name
from zoo.engine.model import USER_PRIOR, Keywords
from zoo.errors import DataError
from zoo.models import catalogue
from zoo.observations import plan as plans
from zoo.observations import time_units
from zoo.observations.observations import Observations
from zoo.observations.plan import Plan
from zoo.options import READING, TESTING

if TYPE_CHECKING:
    from zoo.analysis.answers.fitted import Fitted

_ONE_OR_THE_OTHER = (
    {"link", "formula"},
    {"limit", "change"},
    {"end_time", "failures", "removals", "ideal_time"},
    {"method", "bounds"},
)


@dataclass(frozen=True)
class Recipe:
    """The keywords of `zoo.fit` that read the data and make the model."""

    keywords: Keywords

    @classmethod
    def of(cls, choice: ModelChoice, given: Keywords, method: str | None) -> "Recipe":
        keywords = {name: value for name, value in given.items() if value is not None}
        keywords.pop("implied_change", None)
        keywords |= choice.keywords | {"model": choice.model}
        if "profiles" in keywords:
            keywords |= {"profiles": choice.data.plan.profiles}
        if method:
            keywords |= {"bounds": "profile"} if method == "profile" else {"method": method}
        return cls(keywords)

    @classmethod
    def of_fit(cls, fitted: "Fitted") -> "Recipe":
        """Return the one that was saved. A fit with none still gives its model."""
        if fitted.record and (saved := fitted.record.json("keywords", {})):
            plan = plans.from_json(saved.pop("plan")) if "plan" in saved else None
            if "profiles" in saved:
                saved["profiles"] = fitted.data.plan.profiles
            return cls(saved | ({"plan": plan} if plan else {}))
        model = fitted.model
        given = {name: value for name, value in model.as_given.items() if value is not None}
        return cls(given | {"model": model.name, "prior": model.prior_name})

    def to_json(self) -> Keywords:
        def plain(value: Any) -> Any:
            if isinstance(value, Plan):
                return plans.to_json(value)
            if isinstance(value, np.ndarray | np.generic):
                return value.tolist()
            if isinstance(value, Mapping | set | range):
                return dict(value) if isinstance(value, Mapping) else list(value)
            return USER_PRIOR if callable(value) else str(value)

        return json.loads(json.dumps(self.keywords, default=plain))


@dataclass(frozen=True)
class Precedent:
    """An earlier analysis: its keywords, and the data that they were for."""

    keywords: Keywords
    data: Observations

    @classmethod
    def of(cls, like: Any) -> "Precedent":
        from zoo.analysis.answers.fitted import Fitted

        if isinstance(like, Precedent):
            return like
        if precedent := getattr(like, "_precedent", None):
            return precedent
        if isinstance(like, str | os.PathLike):
            from zoo.engine.record import load_fit

            like = load_fit(like)
        if not hasattr(like, "children"):
            raise DataError(f"`like` must be an answer or a saved one, not {type(like).__name__}.")
        if "zoo_parts" in getattr(like, "attrs", {}):
            raise DataError(
                "`like` repeats the analysis of one table, and this answer is of several parts."
            )
        fitted = Fitted.of(like)
        assert fitted.record is not None
        asked = fitted.record.question
        if not catalogue.stands_alone(fitted.model.name):
            asked = Question.from_saved(asked, {}).asked
        return cls(Recipe.of_fit(fitted).keywords | asked, fitted.data)

    def under(self, source: Any, given: Keywords) -> Keywords:
        """Return the keywords that were given for some new data, over these."""
        kept, plan = dict(self.keywords), self.data.plan
        for names in _ONE_OR_THE_OTHER:
            if names & given.keys():
                kept = {name: value for name, value in kept.items() if name not in names}
        if "model" in given and given["model"] != kept.get("model"):
            kept.pop("prior", None)
        # The new records close on another day, and may run to more rows.
        kept.pop("as_of", None)
        if "range" in kept:
            kept["range"] = re.sub(r"\$?\d+$", "", kept["range"])
        if isinstance(source, Observations) or bundled_name(source):
            kept = {k: x for k, x in kept.items() if k not in READING or k in TESTING}
        elif plan.change_times and not {"plan", "change_times"} & (kept | given).keys():
            kept |= {"change_times": plan.change_times, "stresses": plan.stresses}
        if (keywords := kept | given).get("prior") == USER_PRIOR:
            raise DataError("A prior of your own is not saved, so give `prior` again with `like`.")
        return keywords | {"like": self}

    def require_same_units(self, data: Observations) -> None:
        """Refuse data in other units, in which the same numbers would ask something else."""
        before, now = self.data.time_unit, data.time_unit
        if not (before and now and time_units.ratio(before, now) != 1):
            before, now = _stress_units(self.data), _stress_units(data)
        else:
            before, now = f"times in {before}", f"times in {now}"
        if before and now and before != now:
            raise DataError(
                f"The analysis in `like` had {before}, and these data have {now}, so its numbers "
                "would mean something else. Convert the table, or fit it without `like`."
            )


def _stress_units(data: Observations) -> str:
    unit = data.stress_unit
    units = sorted(unit.values()) if isinstance(unit, Mapping) else [unit]
    return f"stress in {' and '.join(map(str, units))}" if unit else ""


def with_precedent(source: Any, keywords: Keywords) -> Keywords:
    """Return the keywords of `zoo.fit`, with those of any ``like`` beneath them."""
    given = {name: value for name, value in keywords.items() if name != "like"}
    like = keywords.get("like")
    return given if like is None else Precedent.of(like).under(source, given)
