"""Units that are destroyed to be measured. The likelihood is in closed form, shifts and all."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from scipy import special

from zoo.engine.backend import NUMPY, TINY, Array, Backend, Tables
from zoo.engine.batch import SHARED, of_tests
from zoo.engine.parameters import Parameter, Values
from zoo.models.common.lifetimes import Family
from zoo.models.common.regression.pieces import gauss
from zoo.models.common.regression.roles import Role
from zoo.models.wear.kind import LOG_ROOT_TWO_PI, NOISE, POWER, Measurement, kept, read, shape_of
from zoo.models.wear.layout import Layout, WearBatch
from zoo.models.wear.paths import LogConstant

_TAIL, _STEP = 8.0, 1e-5


class Crossing(Family):
    """The age at which a unit passes the limit, if the readings' scatter is the units' own."""

    name, title = "normal_scatter", "normal-scatter"
    parameters = (Parameter("scale", "Median life", time_power=1, role=Role.SCALE), POWER, NOISE)
    share_failed = "Φ((({a} / {scale})^{power} − 1) / {noise})"

    def _undeclared(self) -> Iterator[str]:
        """It is never fitted to lives, so it needs no rule of propriety."""
        return iter(())

    def _score(self, xp: Backend, log_age: Array, p: Values) -> tuple[Array, Array]:
        """And the log of the share of the way."""
        gone = xp.minimum(xp.exp(p.log_power) * (log_age - p.log_scale), 100.0)
        return xp.expm1(gone) * xp.exp(-p.log_noise), gone

    def cumulative_hazard(self, xp: Backend, log_age: Array, p: Values) -> Array:
        return -xp.log_ndtr(-self._score(xp, log_age, p)[0])

    def log_density(self, xp: Backend, log_age: Array, p: Values) -> Array:
        score, gone = self._score(xp, log_age, p)
        return gone + p.log_power - p.log_noise - score**2 / 2 - LOG_ROOT_TWO_PI

    def log_age(self, xp: Backend, log_hazard: Array, p: Values) -> Array:
        """Some units are beyond the limit when new, and their life is next to none."""
        share = 1 - xp.exp(p.log_noise) * xp.ndtri_exp(-xp.exp(log_hazard))
        return p.log_scale + xp.log(xp.maximum(share, TINY)) / xp.exp(p.log_power)

    def log_mean(self, values: Values) -> np.ndarray:
        noise, (x, weight) = np.exp(values.log_noise), gauss(48)
        low = np.maximum(-1 / noise, -_TAIL)
        score = low + (_TAIL - low) * x
        terms = np.log1p(noise * score) / np.exp(values.log_power) - score**2 / 2
        total = special.logsumexp(terms + np.log(weight * (_TAIL - low)), -1, keepdims=True)
        return values.log_scale + total - LOG_ROOT_TWO_PI

    def log_steepness(self, xp: Backend, values: Values) -> Array:
        return values.log_power - values.log_noise

    def paper(self, log_hazard: np.ndarray) -> np.ndarray:
        return -special.ndtri_exp(-np.exp(log_hazard))


class BentCrossing(Crossing):
    """The same, where the scatter is constant in the readings and their mean follows a curve."""

    share_failed = "Φ((the mean reading's share of the way at {a} − 1) / {noise})"

    def __init__(self, kind: "Destructive", path: LogConstant) -> None:
        super().__init__()
        self.kind, self.path = kind, path
        self.parameters = (*Crossing.parameters, kind.start)  # type: ignore[assignment]

    def _score(self, xp: Backend, log_age: Array, p: Values) -> tuple[Array, Array]:
        gone = super()._score(xp, log_age, p)[1]
        share = self.path.bent(xp, xp.exp(gone), self.kind.ratio(xp, p))
        return (share - 1) * xp.exp(-p.log_noise), gone

    def log_density(self, xp: Backend, log_age: Array, p: Values) -> Array:
        before, score, after = (self._score(xp, log_age + x, p)[0] for x in (-_STEP, 0, _STEP))
        return xp.log((after - before) / (2 * _STEP) + TINY) - score**2 / 2 - LOG_ROOT_TWO_PI

    def log_age(self, xp: Backend, log_hazard: Array, p: Values) -> Array:
        share = 1 - np.exp(p.log_noise) * special.ndtri_exp(-np.exp(log_hazard))
        along = self.path.unbent(share.clip(0), self.kind.ratio(NUMPY, p))
        return p.log_scale + np.log(along.clip(TINY)) / np.exp(p.log_power)

    def log_mean(self, values: Values) -> np.ndarray:
        failed, weight = gauss(48)
        logs = self.log_age(NUMPY, np.log(-np.log1p(-failed)), values)
        return special.logsumexp(logs + np.log(weight), -1, keepdims=True)


@lru_cache(maxsize=8)
def _cells(layout: Layout, factors: tuple[str, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Rows that are alike in occasion and in factors make a cell.

    This gives each row's flat index among occasions by cells, and a row of each such cell.
    """
    levels = layout.exposure.groups(len(layout.units), factors)[layout.owner] * (layout.owner >= 0)
    keys, row, cell = np.unique(
        layout.occasion + 1j * levels, return_index=True, return_inverse=True
    )
    occasion = keys.real.astype(int)
    place = np.arange(len(keys)) - occasion.searchsorted(occasion)
    rows = np.repeat(row[place == 0, None], place.max() + 1, 1)
    rows[occasion, place] = row
    return (occasion * rows.shape[1] + place)[cell], rows


class Destructive(Measurement):
    @property
    def start(self) -> Parameter:
        """Its code is a log where the path needs readings above zero."""
        coding = "identity" if self.model.path.curve == "plain" else "log"
        return Parameter("start", "Reading of a typical new unit", coding, role=Role.START)  # type: ignore[arg-type]

    def _start(self, xp: Backend, values: Values) -> Array:
        return self.start.decode(xp, values.of(self.start))

    def starts(self, values: Values, layout: Layout) -> np.ndarray:
        return self._start(NUMPY, values)

    def ratio(self, xp: Backend, values: Values) -> Array:
        """Return the limit over the start; or its reciprocal, for a move the other way."""
        start = self._start(xp, values)
        ratio = self.model.criterion.limit(start) / start
        return 1 / ratio if self.model.setting.mirrored else ratio

    def bent(self, xp: Backend, values: Values, share: Array) -> Array:
        path = self.model.path
        return path.bent(xp, share, self.ratio(xp, values)) if path.scatter == "readings" else share

    def tabulate(self, tests: WearBatch) -> Tables:
        model, layout = self.model, tests.layout
        cell, rows = _cells(layout, tuple(model.clock.factor_names))
        count, every = np.bincount(cell, minlength=rows.size), np.arange(len(tests))[:, None]

        def by_cell(terms: np.ndarray) -> np.ndarray:
            at = (cell + rows.size * every).ravel()
            return np.bincount(at, terms.ravel(), len(tests) * rows.size).reshape(len(tests), -1)

        with np.errstate(all="ignore"):
            scaled = model.path.scaled(np, tests.value)
            mean = by_cell(scaled) / count.clip(1)
            cells = {
                "mean": mean,
                "squares": by_cell((scaled - mean[:, cell]) ** 2),
                "log_slope": by_cell(model.path.log_slope(tests.value)),
            }
            least = -np.inf if model.path.curve == "plain" else 1e-3 * abs(tests.value).max()
            least = -np.inf if model.path.order else least
            code, spread = (
                self.start.encode(np, tests.value.clip(least)),
                scaled.std(1, keepdims=True),
            )
        time, owner = layout.time[rows], layout.owner[rows]
        shared = {"count": 1.0 * count.reshape(rows.shape), "aged": 1.0 * (time > 0)}
        if bend := model.setting.bend:
            group, last = layout.group[owner], np.zeros(layout.group.max() + 1)
            np.maximum.at(last, group, time)
            shared["bend"] = bend.columns(time / last[group], group)
        points = model.clock.points(
            np.where(time > 0, time, 1.0).ravel(), layout.exposure[owner.ravel()]
        )
        earliest = layout.time == layout.time.min()
        return {
            "cells": {name: x.reshape(-1, *rows.shape) for name, x in cells.items()}
            | {SHARED + name: x for name, x in shared.items()}
            | kept(points),
            "readings": {
                "log_spread": np.log(spread + TINY),
                "start_centre": code[:, earliest].mean(1, keepdims=True),
                "start_unit": code.std(1, keepdims=True) + TINY,
            },
            "rough": {"scale": 0.5 + 0 * spread, "noise": -0.5 + 0 * spread},
        }

    def log_span(self, xp: Backend, values: Values, tables: Tables) -> Array:
        span = self.model.span(xp, self._start(xp, values))
        return xp.log(abs(span)) - tables["readings"]["log_spread"]

    def _terms(self, xp: Backend, values: Values, tables: Tables) -> tuple[Array, Array, Array]:
        """By cell, the mean and the log sd on the path's scale; by occasion, the shift's term."""
        model, cells, start = self.model, tables["cells"], self._start(xp, values)
        count, span, bend = cells[SHARED + "count"], model.span(xp, start), model.setting.bend
        gone = xp.exp(values.log_power) * (read(xp, model, values, cells) - values.log_scale)
        share = xp.refold(
            self.bent(xp, values, xp.exp(xp.minimum(gone, 100.0))), 1, shape_of(count)
        )
        share = share * cells[SHARED + "aged"]
        log_sd = (values.log_noise + xp.log(abs(span)))[..., None]
        if bend and bend.of_scatter:
            size = xp.constant(share).max((-2, -1))[..., None, None] + TINY
            log_sd = log_sd + values.bend[..., None] * share / size
        elif bend:
            size = bend.size(values, cells[SHARED + "bend"])
            share = share + size * xp.exp(values.log_noise)[..., None]
        mean = model.path.scaled(xp, start)[..., None] + span[..., None] * share
        if not model.has_shift:
            return mean, log_sd, 0 * mean[..., 0]
        weight = count * xp.exp(-2 * log_sd)
        variance = xp.exp(2 * values.log_shift) * span**2
        pull, load = (weight * (cells["mean"] - mean)).sum(-1), variance * weight.sum(-1)
        return mean, log_sd, (variance * pull**2 / (1 + load) - xp.log1p(load)) / 2

    def log_likelihood(self, xp: Backend, values: Values, tables: Tables) -> Array:
        cells, (mean, log_sd, shifts) = tables["cells"], self._terms(xp, values, tables)
        count = cells[SHARED + "count"]
        squares = cells["squares"] + count * (cells["mean"] - mean) ** 2
        own = cells["log_slope"] - count * (log_sd + LOG_ROOT_TWO_PI)
        return ((own - squares * xp.exp(-2 * log_sd) / 2).sum(-1) + shifts).sum(-1)

    def by_unit(self, values: Values, test: WearBatch) -> np.ndarray:
        layout, path = test.layout, self.model.path
        cell = _cells(layout, tuple(self.model.clock.factor_names))[0]
        mean, log_sd, shifts = self._terms(NUMPY, values, of_tests(self.tabulate(test), 0))
        mean, log_sd = mean.reshape(len(values), -1)[:, cell], log_sd[..., 0]
        score = (path.scaled(np, test.value) - mean) * np.exp(-log_sd)
        own = path.log_slope(test.value) - log_sd - LOG_ROOT_TWO_PI - score**2 / 2
        return own + (shifts / np.bincount(layout.occasion))[:, layout.occasion]

    def log_prior(self, xp: Backend, values: Values, tables: Tables) -> Array:
        """Flat in the start, on the path's scale."""
        return min(0, 1 - self.model.path.order) * values.of(self.start)[..., 0]

    def cost(self, tables: Tables) -> int:
        return 2 * int(np.prod(shape_of(tables["cells"][SHARED + "count"])))

    def simulated_shares(
        self, values: Values, layout: Layout, tests: int, rng: np.random.Generator
    ) -> np.ndarray:
        gone = np.exp(values.log_power) * (self.log_ages(values, layout) - values.log_scale)
        shares = self.bent(NUMPY, values, np.exp(gone.clip(max=20)))
        return shares + self.errors(values, layout.occasion, tests, rng)
