"""The large-sample variance of a log B-life, and the failures to expect, under a plan."""

from dataclasses import dataclass

import numpy as np

from zoo.core import information, life, likelihood
from zoo.core.backend import NUMPY
from zoo.core.information import STEP, Information
from zoo.core.simulation import Rig
from zoo.core.tables import tabulate
from zoo.errors import DataError
from zoo.lifedata import plan as plans
from zoo.lifedata.schedule import Schedule
from zoo.planning.values import Guess

_SIMULATED_UNITS, _MOST_TESTS, _MOST_DRAWS = 1_000_000, 20_000, 8


@dataclass(frozen=True)
class Yield:
    """What one unit in each of a plan's groups gives. The leading axis is of draws of the truth."""

    matrices: np.ndarray
    """Draws by groups by axes by axes."""
    failing: list[np.ndarray]
    """For each group, the mean chance of failing in each of its pieces."""
    gradient: np.ndarray
    """Of the log B-life: draws by axes."""

    @classmethod
    def of(cls, guess: Guess, fraction: float) -> "Yield":
        found = _information(guess)
        group, gradient = found.spans["group"], _gradient(guess, found, fraction)
        chance = np.zeros(len(group))
        matrices = np.zeros((group.max() + 1, *gradient.shape, gradient.shape[1]))
        with np.errstate(all="ignore"):
            for spans, failing, matrix in found.per_unit(NUMPY, guess.lives):
                chance[spans] += failing.mean(0)
                np.add.at(matrices, group[spans], np.moveaxis(matrix, -1, 0))
        return cls(
            matrices.swapaxes(0, 1), np.split(chance, np.flatnonzero(np.diff(group)) + 1), gradient
        )


def variance(matrices: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    """The mean over the leading axis; infinite where a plan cannot tell the parameters apart."""
    size = gradient.shape[-1]
    gradient = gradient.reshape(len(gradient), *[1] * (matrices.ndim - 3), size)
    found, scale = np.zeros(1), np.diagonal(matrices, axis1=-2, axis2=-1)
    with np.errstate(all="ignore"):
        # Elimination, which for matrices this small is far quicker than LAPACK's calls.
        for at in range(size):
            pivot = matrices[..., 0, 0]
            found = found + np.where(
                pivot > 1e-11 * scale[..., at], gradient[..., 0] ** 2 / pivot, np.inf
            )
            share = matrices[..., 1:, 0] / pivot[..., None]
            gradient = gradient[..., 1:] - share * gradient[..., :1]
            matrices = matrices[..., 1:, 1:] - share[..., None] * matrices[..., :1, 1:]
    return np.nan_to_num(found, nan=np.inf, posinf=np.inf).mean(0)


def of_plan(guess: Guess, fraction: float) -> tuple[float, np.ndarray]:
    """The sd, and the expected failures in each step or group."""
    plan = guess.model.plan
    units = plans.group_units(plan)
    if information.obstacle(guess.model):
        return _by_simulation(guess, fraction)
    found = Yield.of(guess, fraction)
    sd = np.sqrt(variance((found.matrices * units[:, None, None]).sum(1), found.gradient))
    if plan.change_times:
        return float(sd), units * np.pad(found.failing[0], (0, plan.steps - len(found.failing[0])))
    return float(sd), units * np.array([each.sum() for each in found.failing])


def _information(guess: Guess) -> Information:
    return Information(guess.model, 0.0 if guess.masking is None else float(np.mean(guess.masking)))


def _gradient(guess: Guess, found: Information, fraction: float) -> np.ndarray:
    with np.errstate(all="ignore"):
        near = found.stencil(NUMPY, guess.lives)
        ahead, behind = np.split(
            life.log_system_life(guess.model.family, near, -np.log1p([-fraction]))[..., 0], 2, -1
        )
        gradient = (ahead - behind) / (2 * STEP)
    if not np.isfinite(gradient).all():
        raise DataError(
            "Under `truth` that share of the units may never fail. Ask for a smaller `fraction`."
        )
    return gradient


def _by_simulation(guess: Guess, fraction: float) -> tuple[float, np.ndarray]:
    """Where the integral does not apply, the information is the covariance of the score."""
    model, plan, rng = guess.model, guess.model.plan, np.random.default_rng(0)
    found, rig = _information(guess), Rig(model, Schedule.of_plan(plan), guess.masking)
    draws = range(0, len(guess.lives.log_scale), max(1, len(guess.lives.log_scale) // _MOST_DRAWS))
    count = int(np.clip(_SIMULATED_UNITS // rig.schedule.units // len(draws), 300, _MOST_TESTS))
    group = np.repeat(np.arange(plans.groups(plan)), plan.units or 0)
    matrices, failures = [], []
    for draw in draws:
        scores, near = [], found.stencil(NUMPY, guess.lives[draw])[:, None]
        for at in range(0, count, rig.block // 4 + 1):
            tests = rig.run(guess.lives[draw], min(rig.block // 4 + 1, count - at), rng)
            with np.errstate(all="ignore"):
                ahead, behind = np.split(
                    likelihood.total(NUMPY, model.family, near, tabulate(tests, model.clock)), 2
                )
            scores.append((ahead - behind) / (2 * STEP))
            by_group = np.stack(
                [tests.failures(group == each) for each in range(group.max() + 1)], 1
            )
            failures.append(tests.step_failures() if plan.change_times else by_group)
        score = np.hstack(scores)
        matrices.append(score @ score.T / count)
    gradient = _gradient(guess, found, fraction)[list(draws)]
    return float(np.sqrt(variance(np.array(matrices), gradient))), np.concatenate(failures).mean(0)
