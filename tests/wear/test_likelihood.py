"""The likelihood of readings, against direct integrals, outside values and a model by hand."""

import json
from dataclasses import replace

import numpy as np
import pymc as pm
import pytest
from scipy import integrate, optimize, special, stats

import zoo
from benchmarks import wear_by_hand
from benchmarks.wear_designs import MEDIAN, REPEATED
from tests.support import MOST_ERRORS, sample, standard_errors_off, validation
from tests.wear.cases import lamps, log_likelihood
from zoo.engine import importance
from zoo.models.common import life

LIVES = {
    "lognormal": (0.4, stats.lognorm(0.4, scale=9000)),
    "weibull": (3, stats.weibull_min(3, scale=9000)),
    "loglogistic": (4, stats.fisk(4, scale=9000)),
}
PATHS = {"plain": (lambda y: y, 0), "log": (np.log, 1), "reciprocal": (lambda y: 1 / y, 2)}


def by_unit(data):
    table = data.to_frame().sort_values("time")
    return [(x.time.to_numpy(), x.value.to_numpy()) for _, x in table.groupby("unit")]


def direct(data, lives, power, noise, path="plain", age=lambda time: time):
    """Each unit's changes from its start are normal given its life, which is integrated out."""
    (scaled, order), total = PATHS[path], 0.0
    for time, value in by_unit(data):
        span = scaled(70.0) - scaled(value[0])
        share, log_life = (scaled(value[1:]) - scaled(value[0])) / span, np.linspace(6, 12, 6001)
        errors = stats.multivariate_normal(cov=noise**2 * (np.eye(len(share)) + 1))
        terms = errors.logpdf(share - (age(time[1:]) / np.exp(log_life)[:, None]) ** power)
        terms += lives.logpdf(np.exp(log_life)) + log_life
        total += terms.max() + np.log(integrate.trapezoid(np.exp(terms - terms.max()), log_life))
        total += (-order * np.log(value[1:]) - np.log(abs(span))).sum()
    return total


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("lifetime", LIVES)
def test_units_read_at_their_own_times_have_the_likelihood_of_the_integral(lifetime, path):
    full = lamps()
    # Some readings are missing, and no two units are read together.
    time = full.time * (1 + 0.01 * np.array(full.unit, float))
    data = full.replace(time=time).some_rows((np.arange(len(full)) % 7 != 3) | (time == 0))
    shape, lives = LIVES[lifetime]
    at = {"shape": shape, "scale": 9000, "power": 0.9, "noise": 0.012}
    ours = log_likelihood(data, at, limit=70, path=path, lifetime=lifetime)
    # Seven nodes follow a normal log rate closely, and a skewed or long-tailed one to 1% a unit.
    error = 0.01 if lifetime == "lognormal" else 0.08
    assert ours == pytest.approx(direct(data, lives, 0.9, 0.012, path), abs=error)


@pytest.mark.parametrize("ramp", [False, True])
def test_a_changing_stress_acts_through_the_age(ramp):
    """Under a power law of 2, speed is (stress / 10)², and its integral is known."""
    if ramp:
        plan = zoo.Plan(profiles={"up": zoo.Profile([0, 2500], [5, 15])})
        data = lamps().replace(plan=plan, profile=["up"] * 48)
    else:
        data = lamps().replace(plan=zoo.Plan(change_times=[1200], stresses=[10, 12]))

    def age(time):
        if ramp:
            return ((5 + time / 250) ** 3 - 125) * 250 / 300
        return time + 0.44 * (time - 1200).clip(0)

    at = {"shape": 0.4, "scale": 9000, "power": 0.9, "noise": 0.012, "slope": 2}
    told = {"limit": 70, "path": "plain", "link": "power", "use_stress": 10, "known": {"shift": 0}}
    expected = direct(data, LIVES["lognormal"][1], 0.9, 0.012, age=age)
    assert log_likelihood(data, at, **told) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("shift", [0.004, 0.03])
def test_the_shifts_of_units_read_together_are_integrated_out(shift):
    """Two units, so that both lives can be integrated on a grid."""
    data, log_life = lamps(2), np.linspace(7.5, 11, 500)
    (time, first), (_, second) = by_unit(data)
    shares = np.concatenate([(x[1:] - x[0]) / -30 for x in (first, second)])
    changes = np.eye(5) + 1
    errors = np.kron(0.012**2 * np.eye(2) + shift**2, changes)
    paths = (time[1:] / np.exp(log_life)[:, None]) ** 0.9
    both = np.concatenate(np.broadcast_arrays(paths[:, None], paths[None]), -1)
    weight = stats.norm.logpdf(log_life, np.log(9000), 0.3) + np.log(np.diff(log_life)[0])
    terms = stats.multivariate_normal(cov=errors).logpdf(shares - both) + weight + weight[:, None]
    at = {"shape": 0.3, "scale": 9000, "power": 0.9, "noise": 0.012, "shift": shift}
    expected = special.logsumexp(terms) - 10 * np.log(30)
    # Laplace's method is at its worst with so few units.
    assert log_likelihood(data, at, change=-30, path="plain") == pytest.approx(expected, abs=0.05)


def with_lives_sampled(design, data):
    """Given the lives, all readings are jointly normal. The lives are sampled about their peak."""
    later = data.to_frame().query("time > 0")
    unit, time = np.unique(later.unit, return_inverse=True)[1], later.time.to_numpy()
    errors = design.noise**2 * (np.eye(len(time)) + (unit == unit[:, None]))
    errors += design.shift**2 * (1 + (time == time[:, None]))
    readings = stats.multivariate_normal(later.value, design.limit**2 * errors)
    lives = stats.norm(np.log(MEDIAN), design.sigma)

    def log_density(log_life):
        paths = design.limit * time / np.exp(log_life[..., unit])
        return readings.logpdf(paths) + lives.logpdf(log_life).sum(-1)

    peak = optimize.minimize(lambda x: -log_density(x), np.full(unit.max() + 1, lives.mean()))
    proposal = stats.multivariate_t(peak.x, peak.hess_inv, df=10, seed=1)
    draws = proposal.rvs(10_000)
    return special.logsumexp(log_density(draws) - proposal.logpdf(draws)) - np.log(len(draws))


def test_the_tilt_that_shifts_give_a_unit_with_gaps_is_not_taken_for_its_rate():
    design = replace(REPEATED[0], units=10, noise=0.02, shift=0.02, missing=0.3)
    at = {"shape": 0.3, "scale": MEDIAN, "power": 1, "noise": 0.02, "shift": 0.02}
    errors = [
        log_likelihood(data, at, limit=10, path="plain") - with_lives_sampled(design, data)
        for data in map(design.test, range(12))
    ]
    # This is an approximation's error. With the tilt left in the rates it is 0.26.
    assert np.sqrt(np.mean(np.square(errors))) < 0.15


def test_readings_after_the_first_beyond_the_limit_are_not_used():
    data = lamps(life=1500)
    later = np.concatenate([(value < 70).cumsum() > 1 for _, value in by_unit(data)])
    other = data.replace(value=np.where(later, 95, data.value))
    at = {"shape": 0.3, "scale": 1500, "power": 1, "noise": 0.01, "shift": 0.01}
    assert later.any()
    assert len({log_likelihood(x, at, limit=70, path="plain") for x in (data, other)}) == 1


def test_destroyed_units_have_a_normal_likelihood_with_a_shift_for_each_batch():
    data = zoo.load("adhesive_bond_b")
    at = {"scale": 4e5, "slope": 1.3, "power": 0.5, "noise": 0.2, "shift": 0.1, "start": 88}
    speed = np.exp(1.3 * 11604.518 * (1 / 298.15 - 1 / (data.stress + 273.15)))
    span, batch = np.log(0.5), data.time + 1j * data.stress * (data.time > 0)
    mean = np.log(88) + span * np.sqrt(data.time * speed / 4e5)
    errors = span**2 * (0.2**2 * np.eye(82) + 0.1**2 * (batch == batch[:, None]))
    expected = stats.multivariate_normal(mean, errors).logpdf(np.log(data.value))
    ours = log_likelihood(data, at, change="-50%", path="log", link="arrhenius", use_stress=25)
    assert ours == pytest.approx(expected - np.log(data.value).sum(), abs=1e-4)


def test_the_adhesive_bond_has_its_published_estimates():
    told = {"limit": 40, "path": "log", "link": "arrhenius", "use_stress": 25}
    model = zoo.degradation(zoo.load("adhesive_bond_b"), known={"power": 0.5, "shift": 0}, **told)
    found = zoo.mle(model).table.estimate
    assert np.log(found["start"]) == pytest.approx(4.471, abs=5e-4)
    assert found["slope"] / 2 == pytest.approx(0.6364, abs=5e-5)
    assert found["noise"] * np.log(found["start"] / 40) == pytest.approx(0.158, abs=5e-4)


def test_the_life_of_a_destroyed_unit_is_when_its_share_reaches_one():
    told = {"limit": 40, "path": "log", "link": "arrhenius", "use_stress": 25}
    idata = sample(zoo.degradation(zoo.load("adhesive_bond_b"), **told))
    at, found = idata.posterior.isel(chain=0, draw=0), zoo.life(idata, times=[3e5])
    scale, power, noise = (float(at[name]) for name in ("scale", "power", "noise"))

    def surviving(age):
        return stats.norm.sf(((age / scale) ** power - 1) / noise)

    assert found.reliability[0, 0].item() == pytest.approx(surviving(3e5))
    assert surviving(found.b_life[0, 0, 0].item()) == pytest.approx(0.9)
    mean = integrate.quad(surviving, 0, 30 * scale)[0]
    assert found.mean_life[0, 0].item() == pytest.approx(mean, rel=1e-4)


def outside_case(at):
    case = json.loads(validation("degradation.json").read_text(encoding="utf-8"))[at]
    stress = {"stress": list(link)} if (link := case["options"].get("link")) else {}
    columns = {"time": case["time"], "value": case["value"]} | stress
    data = zoo.read(validation("data") / case["file"], columns=columns)
    return case, zoo.degradation(data, **case["options"])


@pytest.mark.parametrize("at", range(11))
def test_each_outside_case_has_its_estimates(at):
    case, model = outside_case(at)
    found = zoo.mle(model).table.estimate
    found.index = found.index.str.replace(r"slope\[.*", "slope", regex=True)
    found = found.rename({"b_life[0.1]": "b10", "b_life[0.5]": "b50"})
    for name in case.keys() & set(found.index):
        assert found[name] == pytest.approx(case[name], rel=1e-3), name


@pytest.mark.slow
@pytest.mark.parametrize("at", range(11))
def test_on_each_outside_case_nuts_is_trusted_and_agrees_with_the_batch_posterior(at, recwarn):
    _, model = outside_case(at)
    draws = zoo.life(sample(model, None, pointwise=False)).b_life.sel(fraction=0.1).to_numpy()
    assert not [w for w in recwarn if w.category is zoo.ConvergenceWarning]
    problem, levels = model.zoo_origin.problem, [0.05, 0.5, 0.95]
    batch = importance.of_one(problem, 1, 32_768)
    b10 = life.by_label(problem.model, batch.values, (0.1,))["b_life[0.1]"]
    for quantile, level in zip(batch.quantiles(b10, levels)[:, 0], levels, strict=True):
        assert standard_errors_off(draws, quantile, level)[0] < MOST_ERRORS


@pytest.mark.slow
def test_ragged_groups_agree_with_nuts_that_samples_the_shifts():
    """A fifth of the readings are missing, some units pass the limit, and shifts are large."""
    full = replace(REPEATED[0], units=10, hours=11_000, noise=0.02, shift=0.03).test(1)
    data = full.some_rows((np.random.default_rng(1).random(len(full)) > 0.2) | (full.time == 0))
    ours = sample(zoo.degradation(data, limit=10), 10_000, pointwise=False)
    built = wear_by_hand.model(data, 10)
    theirs = pm.sample(2000, chains=4, model=built, random_seed=1, progressbar=False).posterior
    draws = {name: ours.posterior[name] for name in ("shape", "power", "noise", "shift")}
    draws["log_b10"] = np.log(zoo.life(ours).b_life.sel(fraction=0.1))
    for name, own in draws.items():
        for level in (0.05, 0.5, 0.95):
            off = standard_errors_off(theirs[name].to_numpy(), np.quantile(own, level), level)[0]
            assert off < MOST_ERRORS, (name, level)
