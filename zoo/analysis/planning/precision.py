"""The large-sample variance of a log B-life, and the failures to expect, under a plan."""

from dataclasses import dataclass, replace

import numpy as np

from zoo.analysis.studies.simulate import Scenario
from zoo.engine.backend import NUMPY
from zoo.engine.numerics.elimination import remainders
from zoo.engine.parameters import Values
from zoo.engine.surface import Surface
from zoo.errors import DataError
from zoo.models.common.life import Life
from zoo.models.common.regression.roles import Role
from zoo.models.common.use import Stress, Use
from zoo.models.lives import information
from zoo.models.lives.information import STEP, Information
from zoo.observations import plan as plans
from zoo.observations.censoring import TypeI
from zoo.observations.plan import Plan

_SIMULATED_UNITS, _MOST_TESTS, _MOST_DRAWS = 1_000_000, 20_000, 8


@dataclass(frozen=True)
class Expectation:
    """What one unit in each of a plan's groups gives. The leading axis is of draws of the truth."""

    matrices: np.ndarray
    """Draws by groups by axes by axes."""
    failing: list[np.ndarray]
    """For each group, the mean chance of failing in each of its pieces."""
    gradient: np.ndarray
    """Of the log B-life: draws by axes."""

    @classmethod
    def of(cls, scenario: Scenario, fraction: float) -> "Expectation":
        found = _information(scenario)
        group, gradient = found.spans["group"], _gradient(scenario, found, fraction)
        chance = np.zeros(len(group))
        matrices = np.zeros((group.max() + 1, *gradient.shape, gradient.shape[1]))
        with np.errstate(all="ignore"):
            for spans, share, matrix in found.per_unit(NUMPY, scenario.draws):
                chance[spans] += share.mean(0)
                np.add.at(matrices, group[spans], np.moveaxis(matrix, -1, 0))
        step = found.spans["step"]
        failing = [
            np.bincount(step[group == at], chance[group == at]) for at in range(group.max() + 1)
        ]
        return cls(matrices.swapaxes(0, 1), failing, gradient)

    def failures(self, plan: Plan) -> np.ndarray:
        """Those expected in each step or group."""
        if plan.change_times:
            chances = np.pad(self.failing[0], (0, plan.steps - len(self.failing[0])))
        else:
            chances = np.array([by_step.sum() for by_step in self.failing])
        return plans.group_units(plan) * chances


def variance(matrices: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    """The mean over the leading axis; infinite where a plan cannot tell the parameters apart."""
    size = gradient.shape[-1]
    gradient = gradient.reshape(len(gradient), *[1] * (matrices.ndim - 3), size)
    found, scale = np.zeros(1), np.diagonal(matrices, axis1=-2, axis2=-1)
    with np.errstate(all="ignore"):
        # Elimination, which for matrices this small is far quicker than LAPACK's calls.
        for at, left in enumerate(remainders(matrices, size)):
            pivot = left[..., 0, 0]
            found = found + np.where(
                pivot > 1e-11 * scale[..., at], gradient[..., 0] ** 2 / pivot, np.inf
            )
            gradient = gradient[..., 1:] - left[..., 1:, 0] / pivot[..., None] * gradient[..., :1]
    return np.nan_to_num(found, nan=np.inf, posinf=np.inf).mean(0)


@dataclass(frozen=True)
class Precision:
    sd: float
    """Of the log B-life."""
    failures: np.ndarray
    """Expected in each step or group."""
    contrast_sd: dict[str, float]
    """By factor: the largest sd of the log ratio of a level's B-life to the reference's."""


def of_plan(scenario: Scenario, fraction: float) -> Precision:
    model, plan = scenario.model, scenario.model.plan
    units, draws = plans.group_units(plan), slice(None)
    if information.obstacle(model) or model.parameters.with_role(Role.THRESHOLD):
        draws = slice(None, None, max(1, len(scenario.draws) // _MOST_DRAWS))
        matrices, failures = _by_simulation(scenario, scenario.draws[draws])
        if end := plan.inspections and plans.last_time(plan):
            # Inspections change what is learned of the failures, and not when they happen.
            watched = scenario.under(replace(plan, inspections=(), censoring=TypeI(end)))
            if not information.obstacle(watched.model):
                failures = Expectation.of(watched, fraction).failures(plan)
    else:
        found = Expectation.of(scenario, fraction)
        matrices, failures = (found.matrices * units[:, None, None]).sum(1), found.failures(plan)
    if model.parameters.is_free(Role.THRESHOLD):
        # The first failure bounds a threshold, and large-sample theory does not hold at a bound.
        return Precision(np.nan, failures, {})
    stencil = _information(scenario)

    def gradient(stress: Stress = None) -> np.ndarray:
        return _gradient(scenario, stencil, fraction, Use.of(model, stress))[draws]

    def sd(slopes: np.ndarray) -> float:
        return float(np.sqrt(variance(matrices + _believed(scenario, stencil)[draws], slopes)))

    contrasts = {
        factor.name: max(
            sd(gradient({factor.name: level}) - gradient({factor.name: factor.levels[0]}))
            for level in factor.levels[1:]
        )
        for factor in model.clock.factors
    }
    worst = max(
        sd(_gradient(scenario, stencil, fraction, use)[draws])
        for use in Use.of(model).by_level().values()
    )
    return Precision(worst, failures, contrasts)


def _believed(scenario: Scenario, found: Information) -> np.ndarray:
    """The information that the user's ranges add."""
    near, matrix = (
        found.stencil(NUMPY, scenario.draws),
        np.zeros((len(scenario.draws), found.dimension)),
    )
    for belief in scenario.model.beliefs:
        ahead, behind = np.split(belief.score(NUMPY, near), 2, -1)
        matrix += ((ahead - behind) / (2 * STEP)) ** 2
    return matrix[..., None] * np.eye(found.dimension)


def _information(scenario: Scenario) -> Information:
    return Information(
        scenario.model, 0.0 if scenario.masking is None else float(np.mean(scenario.masking))
    )


def _gradient(
    scenario: Scenario, found: Information, fraction: float, use: Use | None = None
) -> np.ndarray:
    with np.errstate(all="ignore"):
        near = found.stencil(NUMPY, scenario.draws)
        ahead, behind = np.split(Life.of(scenario.model, near, use).log_b_life(fraction), 2, -1)
        gradient = (ahead - behind) / (2 * STEP)
    if not np.isfinite(gradient).all():
        raise DataError(
            "Under `truth` that share of the units may never fail. Ask for a smaller `fraction`."
        )
    return gradient


def _by_simulation(scenario: Scenario, draws: Values) -> tuple[np.ndarray, np.ndarray]:
    """Where the integral does not apply, the information is the covariance of the score."""
    model, plan, rng = scenario.model, scenario.model.plan, np.random.default_rng(0)
    found, design = _information(scenario), scenario.design
    units = _SIMULATED_UNITS // (4 if model.latent else 1)
    count = int(np.clip(units // design.schedule.units // len(draws), 300, _MOST_TESTS))
    group = np.repeat(np.arange(plans.groups(plan)), plan.units or 0)
    matrices, failures, size = [], [], design.block // 40 + 1
    for draw in range(len(draws)):
        scores, near = [], found.stencil(NUMPY, draws[draw])[:, None]
        for at in range(0, count, size):
            lives = design.failure_times(draws[draw], min(size, count - at), rng)
            tests = design.at(draws[draw]).observe(lives, rng)
            ahead, behind = np.split(
                Surface.of(model, tests, posterior=False).log_likelihood(near), 2
            )
            with np.errstate(invalid="ignore"):
                scores.append((ahead - behind) / (2 * STEP))
            # A failure belongs to the step in which it came, whenever an inspection finds it.
            where = plans.step_of(plan, lives.min(1)) if plan.change_times else group
            places = range(plan.steps if plan.change_times else group.max() + 1)
            failures.append(np.stack([tests.failures(where == place) for place in places], 1))
        score = np.hstack(scores)
        with np.errstate(all="ignore"):
            matrices.append(score @ score.T / count)
    return np.array(matrices), np.concatenate(failures).mean(0)
