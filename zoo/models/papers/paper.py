"""What the papers' models share: one group of units, watched from new, at steps of one stress."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from zoo.engine.model import Keywords
from zoo.errors import DataError
from zoo.messages import Message, Option
from zoo.models.common.ageing import Prior
from zoo.models.common.regression.setting import Setting, stress_differs
from zoo.models.lives.model import LifeModel
from zoo.observations import plan as plans
from zoo.observations.data import LifeData


class PaperModel(LifeModel):
    def __init__(self, setting: Setting, prior: Prior | None, **options: Any) -> None:
        plan = setting.plan
        self._refuse(
            {
                "profiles of stress": plan.profiles,
                "groups at different stresses": plans.groups(plan) > 1,
                "several stresses": len(plans.stress_names(plan)) > 1,
                "failures found at inspections": plan.inspections,
                "late entry": any(plan.entries),
            }
        )
        super().__init__(setting, prior, **options)

    def check_rows(self, data: LifeData) -> None:
        self._refuse(
            {
                "failures found at inspections, or known from a summary": not np.isnan(
                    data.after
                ).all(),
                "a stress that differs by row": stress_differs(data),
                "late entry": data.entry.any(),
                "profiles of stress": data.profile is not None,
            }
        )
        super().check_rows(data)

    def _refuse(self, features: Mapping[str, Any]) -> None:
        for feature in filter(features.get, features):
            raise DataError(
                Message(
                    f"{self.name} cannot take {feature}. ",
                    Option("model", "accelerated_life"),
                    " can, and for separate causes ",
                    Option("model", "series_system"),
                    ".",
                )
            )

    def general_keywords(self) -> Keywords:
        model = "series_system" if self.components else "accelerated_life"
        return {"model": model, "lifetime": self.family.name}
