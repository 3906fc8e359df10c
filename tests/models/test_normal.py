"""The normal life, against SciPy's truncated normal."""

import numpy as np
import pytest
from scipy import optimize, stats

import zoo
from tests.support import MOST_ERRORS, sample, standard_errors_off

ONE = zoo.accelerated_life


def life(centre, sd):
    return stats.truncnorm(-centre / sd, np.inf, centre, sd)


def censored(centre, sd, units=25):
    plan = zoo.Plan(units=units, censoring=zoo.TypeI(life(centre, sd).ppf(0.7)))
    return zoo.simulate(ONE, plan, {"centre": centre, "sd": sd}, random_seed=1, lifetime="normal")


def log_likelihood(data, centre, sd):
    fitted = life(np.asarray(centre)[..., None], np.asarray(sd)[..., None])
    return np.where(data.failed, fitted.logpdf(data.time), fitted.logsf(data.time)) @ data.count


def test_simulated_lives_are_cut_off_at_zero():
    data = zoo.simulate(
        ONE, zoo.Plan(units=500), {"centre": 10, "sd": 9}, random_seed=1, lifetime="normal"
    )
    assert stats.kstest(data.time, life(10, 9).cdf).pvalue > 0.001


def test_the_maximum_is_scipys():
    data = censored(100, 20)
    best = optimize.minimize(
        lambda x: -log_likelihood(data, *np.exp(x)), np.log([90, 30]), tol=1e-9
    )
    table = zoo.mle(ONE(data, lifetime="normal")).table
    expected = [*np.exp(best.x), life(*np.exp(best.x)).ppf(0.1)]
    assert list(table.estimate[["centre", "sd", "b_life[0.1]"]]) == pytest.approx(
        expected, rel=1e-4
    )


@pytest.mark.parametrize("sd", [2, 20, 70])
def test_the_posterior_matches_a_grid(sd):
    data = censored(100, sd)
    idata = sample(ONE(data, lifetime="normal", prior="scale_invariant"), None)
    draws = {name: idata.posterior[name].to_numpy() for name in ("centre", "sd")}
    axes = [
        np.linspace(*(np.log([x.min(), x.max()]) + 0.5 * np.log(x).std() * np.array([-1, 1])), 300)
        for x in draws.values()
    ]
    centre, spread = np.exp(np.meshgrid(*axes, indexing="ij"))
    mass = np.exp(log_likelihood(data, centre, spread)) / (1 + (spread / centre) ** 2)
    for at, name in enumerate(draws):
        margin = mass.sum(1 - at) / mass.sum()
        for level in (0.05, 0.5, 0.95):
            quantile = np.exp(np.interp(level, margin.cumsum() - margin / 2, axes[at]))
            assert standard_errors_off(draws[name], quantile, level)[0] < MOST_ERRORS
    first = life(*(x[0, 0] for x in draws.values()))
    assert zoo.life(idata)["mean_life"][0, 0] == pytest.approx(first.mean())


def test_the_answer_follows_the_unit_of_time():
    data = censored(100, 20)
    hours, days = (
        zoo.fit(
            zoo.LifeData(data.time / unit, data.failed, count=data.count),
            lifetime="normal",
            rivals=(),
            fractions=[0.1],
        )
        for unit in (1, 24)
    )
    error = hours.to_dict()["signed"]["b_life[0.1]"]["mc_error"]
    assert (
        abs(24 * days.at_least["b_life[0.1]"] - hours.at_least["b_life[0.1]"])
        < MOST_ERRORS * error * 2**0.5
    )


def test_a_known_sd_stays_as_given():
    data = zoo.LifeData([90.0, 100, 113])
    table = zoo.mle(ONE(data, lifetime="normal", known={"sd": 5})).table
    assert table.estimate["b_life[0.1]"] == pytest.approx(stats.norm(101, 5).ppf(0.1))
    with pytest.raises(zoo.DataError, match="sd goes in `known`"):
        ONE(data, lifetime="normal", shape=5)
