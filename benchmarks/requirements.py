"""How often a requirement gets the wrong verdict, and what its further answers cost."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

import zoo
from benchmarks.few_failures import scale_for, simulated
from benchmarks.measure import row, seconds
from zoo.analysis.answers import signing, verdict
from zoo.analysis.answers.fitted import Fitted
from zoo.analysis.answers.intervals import Bounds
from zoo.analysis.answers.question import Question
from zoo.models.lives.calibration import LifeCalibration

LEVEL, SHORT = 0.9, 1.001
HEATED = {"link": "arrhenius", "progressbar": False}


def _outcome(fitted, b10, life, seed):
    """With no check, which could only take a "shown" away, and no chains, which set no bound."""
    question = Question.of({"require": f"B10 >= {life}", "level": LEVEL, "fractions": [0.1]})
    question, own = question.for_test(fitted.model, fitted.data), None
    if fitted.method == "nuts":
        # In the middle of the posterior, neither bound comes near.
        below, above = (
            LifeCalibration(fitted.problem, level, seed).posterior_bound(b10)
            for level in (0.6, 0.4)
        )
        if below < life < above:
            return verdict.NOT_SHOWN
        middle = float(np.sqrt(below * above))
        own = {question.lead: Bounds(middle, np.nan, np.nan, np.nan)}
    signed = signing.sign(fitted, question, seed, lead_only=True)
    own = own or {question.lead: Bounds(*[np.nan] * 4)}
    return verdict.judge(fitted, question, signed, own, seed).outcome


def verdicts(design, count=300):
    """For a product whose B10 is a thousandth short: how often that is shown, and has failed.

    A design with no scale of its own gets the one at which 3 failures are expected.
    """
    scale = design.truth.get("scale") or scale_for(design, 3)
    model, b10, truth, tests = simulated(design, scale, count)
    outcomes = []
    for seed in range(count):
        try:
            fitted = Fitted.without_chains(model, tests.life_data(seed, model.components), None)
        except zoo.ImproperPosteriorError:
            outcomes.append("refused")
        else:
            outcomes.append(_outcome(fitted, b10, SHORT * truth, seed))
    return count, *(f"{outcomes.count(x) / count:.3f}" for x in (verdict.SHOWN, verdict.FAILED))


def requirements(_):
    oven = zoo.load("oven")
    plain = seconds(lambda _: zoo.fit(oven, use_stress=85, **HEATED), 2)[0]
    for life in (3000, 20_000):
        asked = {"require": f"B10 >= {life}", "solve_for": "stress"} | HEATED
        ours, answer = seconds(lambda _, asked=asked: zoo.fit(oven, **asked), 1)
        limit, title = answer.stress_limit, f"The limit of temperature on `oven`, for {life:,} h"
        there = seconds(lambda _, x=limit: zoo.fit(oven, use_stress=x, **HEATED), 1)[0]
        row(f"{title}; `zoo.fit` at that limit", ours, there, within=3)
        row("The same; `zoo.fit` at 85 °C", ours, plain, within=3)

    plan = zoo.Plan(stresses=[125, 140, 155], units=[5, 5, 5], censoring=zoo.TypeI(2000))
    truth = {"shape": 2, "scale": 90_000, "slope": 1.0}
    model = {"link": "arrhenius_celsius", "use_stress": 85}
    tests = [
        zoo.simulate(zoo.accelerated_life, plan, truth, random_seed=n, **model) for n in range(20)
    ]
    table = pd.concat([test.to_frame().assign(part=f"P{n}") for n, test in enumerate(tests)])
    asked = model | {"progressbar": False}
    one = np.mean([seconds(lambda _, x=x: zoo.fit(x, **asked), 1)[0] for x in tests[:4]])
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        many = seconds(lambda _: zoo.fit_each(table, "part", executor=pool, **asked), 1)[0]
    row("`zoo.fit_each` on 20 such tests, in two processes; `zoo.fit` on one", many, one, within=12)
