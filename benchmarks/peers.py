"""Closed forms, maxima and plans, against surpyval. Ours are timed on a model already built."""

import numpy as np
import surpyval
from surpyval import life_models
from surpyval.test_planning import accelerated_test_plan

import zoo
from benchmarks.measure import row, same, seconds
from zoo.models.common.regression.links import KELVIN_PER_EV


def closed_form(_):
    data = zoo.load("insulating_fluid")
    model, rows = zoo.step_weibull(data), {"x": data.time, "c": 1 - data.failed, "n": data.count}
    ours, one = seconds(lambda _: zoo.exact(model)["shape"].interval(0.95), 15)
    theirs, other = seconds(lambda _: surpyval.Weibull.fit_bayes(**rows).param_cri("beta"))
    same("the shape's upper bound", one[1], other[1], 1e-3)
    row("`zoo.exact` and an interval; surpyval's `fit_bayes`", ours, theirs, faster=10)


def maxima(_):
    def race(work, model, rival, faster):
        ours, one = seconds(lambda _: zoo.mle(model), 15)
        theirs, other = seconds(lambda _: rival(), 15)
        same("the shape's MLE", one.table.estimate["shape"], other.params[1], 1e-3)
        row(work, ours, theirs, faster=faster)

    bulbs = zoo.load("light_bulbs")
    time, failed = np.repeat(bulbs.time, bulbs.count), np.repeat(bulbs.failed, bulbs.count)
    late, unit = time > 96, np.arange(len(time))
    rows = (
        np.r_[unit, unit[late]],
        np.r_[0 * time, 96 + 0 * time[late]],
        np.r_[np.minimum(time, 96), time[late]],
        np.r_[late | ~failed, ~failed[late]].astype(int),
        np.r_[0 * time, 1 + 0 * time[late]][:, None],
    )
    race(
        "`zoo.mle`, step-stress Weibull; surpyval's `fit_tvc`",
        zoo.accelerated_life(bulbs),
        lambda: surpyval.WeibullAFT.fit_tvc(*rows),
        faster=1,
    )

    data = zoo.load("zelen_capacitors")
    link, use = {"celsius": "arrhenius_celsius", "volts": "power"}, {"celsius": 150, "volts": 200}
    heat = KELVIN_PER_EV * (1 / 423.15 - 1 / (data.stress["celsius"] + 273.15))
    x = np.c_[heat, np.log(data.stress["volts"] / 200)]
    race(
        "`zoo.mle`, two stresses; surpyval's `WeibullAFT.fit`",
        zoo.accelerated_life(data, link=link, use_stress=use),
        lambda: surpyval.WeibullAFT.fit(x=data.time, Z=x, c=1 - data.failed, n=data.count),
        faster=5,
    )


def planning(_):
    """The adhesive bond of Meeker and Escobar (1998), chapter 20, in kelvin."""
    truth, use, top = {"shape": 1.667, "scale": 11533.49, "slope": 0.7262981}, 323.15, 393.15
    ours, one = seconds(
        lambda _: zoo.best_plan(
            zoo.accelerated_life,
            truth,
            units=300,
            end_time=183,
            stress_range=[use, top],
            link="arrhenius_kelvin",
            use_stress=use,
            replicates=0,
        ),
        15,
    )
    energy = truth["slope"] * KELVIN_PER_EV
    life = {"a": energy, "b": truth["scale"] * np.exp(-energy / use)}
    theirs, other = seconds(
        lambda _: accelerated_test_plan(
            surpyval.Weibull,
            life_models.Exponential,
            life,
            truth["shape"],
            use_stress=use,
            high_stress=top,
            n=300,
            censor_time=183,
        )
    )
    same("the low stress", one.plan.stresses[0], other.stresses[0], 1e-3)
    same("the units at it", one.plan.units[0], other.units[0], 0.005)
    row("`zoo.best_plan`; surpyval's `accelerated_test_plan`", ours, theirs, faster=5)
