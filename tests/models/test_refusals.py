from functools import partial

import pytest

import zoo
from tests.support import sample
from zoo import LifeData, Plan, TypeI

STEP, STRESSED = Plan(change_times=[10]), Plan(change_times=[10], stresses=[1, 2])
UNORDERED = partial(zoo.simple_step_exponential, ordered=False)
LINKED = partial(zoo.accelerated_life, link="power", use_stress=0.5)
TIMES = [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize(
    ("factory", "data", "reason"),
    [
        (zoo.simple_step_exponential, LifeData([1, 2], plan=STEP), "No unit was on test after"),
        (UNORDERED, LifeData([1, 12], [1, 0], plan=STEP), "ordered=True"),
        (zoo.step_weibull, LifeData([1, 2], [0, 0]), "No unit failed"),
        (zoo.step_weibull, LifeData([1, 2, 2], [0, 1, 1]), "before the longest time"),
        (zoo.step_weibull, LifeData([1, 2], [1, 0]), "two failures"),
        (zoo.step_generalized_exponential, LifeData([11, 12, 13], plan=STEP), "each side"),
        (zoo.step_generalized_exponential, LifeData([1, 12], plan=STEP), "three in all"),
        (
            partial(zoo.masked_exponential, prior="scale_invariant"),
            LifeData([1, 2], causes=["a", "a|b"]),
            "each component",
        ),
        (
            partial(zoo.masked_exponential, symmetric=False),
            zoo.load("mice_nrvd"),
            "not identifiable",
        ),
        (LINKED, LifeData(TIMES, stress=[2] * 6), "one stress level"),
        (
            LINKED,
            LifeData(TIMES, [1, 1, 1, 1, 0, 0], stress=[2, 2, 2, 2, 1, 1]),
            "no failure below the highest",
        ),
        (LINKED, LifeData([8, 2, 1], stress=[1, 4, 8]), "too few distinct"),
        (zoo.accelerated_life, LifeData([11, 12, 13, 14], plan=STEP), "first step"),
        (zoo.accelerated_life, LifeData([5, 5, 5]), "first inspection"),
        (zoo.accelerated_life, LifeData([5, 6], after=[0, 0]), "first inspection"),
        (
            partial(zoo.series_system, components=["a", "b", "c"]),
            LifeData(TIMES, causes=list("ababab")),
            "c is never a candidate",
        ),
        (zoo.series_system, LifeData(TIMES, causes=["a", "b|c"] * 3), "only ever masked together"),
    ],
)
def test_an_improper_posterior_is_refused_when_built(factory, data, reason):
    with pytest.raises(zoo.ImproperPosteriorError, match=reason):
        factory(data)


@pytest.mark.parametrize(
    ("factory", "data", "caution"),
    [
        (zoo.simple_step_exponential, LifeData([11, 12], plan=STEP), "first step"),
        (zoo.simple_step_exponential, LifeData([1, 12], [1, 0], plan=STEP), "step 2"),
        (partial(UNORDERED, prior="matching"), LifeData([1, 12], [1, 0], plan=STEP), "step 2"),
        (
            UNORDERED,
            LifeData([1, 12], [1, 0], plan=Plan(change_times=[10], censoring=TypeI(12))),
            "step 2",
        ),
        (zoo.simple_step_exponential, LifeData([*TIMES, 900], plan=STEP), "against the order"),
        (partial(zoo.step_weibull, prior="jeffreys"), LifeData([1, 2], [1, 0]), "One failure"),
        (
            partial(zoo.masked_exponential, prior="kuo_yang"),
            LifeData([1e-5, 2e-5], causes=["a", "b"]),
            "unit of time",
        ),
        (
            partial(zoo.masked_exponential, prior="kuo_yang", symmetric=False),
            zoo.load("mice_nrvd"),
            "not identifiable",
        ),
        (
            LINKED,
            LifeData([*TIMES, 9, 1], [1] * 6 + [0, 0], stress=[2] * 6 + [1, 3]),
            "at one stress",
        ),
    ],
)
def test_weak_data_fit_with_a_warning(factory, data, caution):
    with pytest.warns(zoo.WeakDataWarning, match=caution):
        factory(data)


def test_a_slope_that_the_data_deny_is_not_passed_off_as_tidy():
    data = LifeData([1, 2, 3, 4, 10, 20, 30, 40], stress=[1] * 4 + [2] * 4)
    with pytest.warns(zoo.WeakDataWarning, match="slope presses against its limit"):
        sample(LINKED(data))


@pytest.mark.parametrize(
    ("factory", "data", "message"),
    [
        (zoo.step_weibull, LifeData([1, 2, 3], after=[0, 1, 2]), "accelerated_life"),
        (zoo.step_weibull, LifeData([1, 2, 3], stress=[1, 1, 2]), "accelerated_life"),
        (zoo.step_weibull, LifeData([1, 2, 13], plan=STEP), "`acceleration`"),
        (
            partial(zoo.step_weibull, prior="flat"),
            LifeData(TIMES),
            "reference, jeffreys, zhang_shi",
        ),
        (partial(zoo.step_weibull, prior=lambda p: p["rate"]), LifeData(TIMES), "shape, scale"),
        (zoo.step_weibull, TIMES, "LifeData"),
        (zoo.simple_step_exponential, zoo.load("proschan_step_stress"), "multi_step_exponential"),
        (zoo.accelerated_life, LifeData([1, 2, 3], stress=[1, 1, 2]), "`link`"),
        (
            partial(zoo.accelerated_life, link="power"),
            LifeData([1, 2, 13], plan=STRESSED),
            "`use_stress`",
        ),
        (
            partial(zoo.masked_exponential, components=["a", "b"]),
            LifeData([1, 2], causes=["a", "c"]),
            "'c'",
        ),
    ],
)
def test_what_a_model_cannot_read(factory, data, message):
    with pytest.raises(zoo.DataError, match=message):
        factory(data)
