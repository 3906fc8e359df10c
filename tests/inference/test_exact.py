import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import integrate, stats

import zoo
from zoo import LifeData, Plan

LEVELS = [0.025, 0.5, 0.975]
OURS = (zoo.DataError, zoo.ImproperPosteriorError)


@pytest.mark.parametrize(
    ("prior", "rate", "tampering"), [("jeffreys", 1.527, 0.480), ("reference", 1.592, 0.501)]
)
def test_2006_table_4_2(prior, rate, tampering):
    posterior = zoo.exact(
        zoo.simple_step_exponential(zoo.load("artificial"), prior=prior, ordered=False)
    )
    # The paper prints its data to three decimals, which moves the last digit.
    assert [posterior[k].mean() for k in ("rate", "tampering")] == pytest.approx(
        [rate, tampering], abs=0.0015
    )


@pytest.mark.parametrize(
    ("prior", "masking"),
    [("jeffreys", [0.1092, 0.0439, 0.1992]), ("reference", [0.1102, 0.0443, 0.2008])],
)
def test_masked_table_6(prior, masking):
    # The mean and 95% interval of each; the paper prints the same under both priors.
    rest = [1.09e-3, 8.09e-4, 1.43e-3, 2.10e-4, 9.26e-5, 3.74e-4]
    rest += [0.8395, 0.7288, 0.9247, 1.31e-3, 9.95e-4, 1.67e-3]
    posterior = zoo.exact(zoo.masked_exponential(zoo.load("mice_nrvd"), prior=prior))
    labels = ["masking", "rate[incidental]", "rate[fatal]", "share[incidental]", "system_rate"]
    found = [
        x for label in labels for x in (posterior[label].mean(), *posterior[label].interval(0.95))
    ]
    # To one unit of the last digit, which the paper does not always round.
    assert found[:3] == pytest.approx(masking, abs=1e-4)
    assert found[3:] == pytest.approx(rest, rel=0.025)


@pytest.mark.parametrize("unit", [1e-4, 1, 1e7])
def test_ordered_rates_against_direct_integration(unit):
    """Data against the order, under the matching prior, where the second rate is a plain Gamma."""
    time = np.array([*np.linspace(0.05, 1, 12), 9, 30])
    first, second = np.minimum(time, 1).sum(), np.maximum(time - 1, 0).sum()

    def density(w):
        return (
            w**11
            * np.exp(-w * first)
            * np.sqrt(-np.expm1(-w))
            * stats.gamma.sf(w, 3, scale=1 / second)
        )

    def mass(upper):
        return integrate.quad(density, 0, upper, epsabs=0, epsrel=1e-11)[0]

    data = LifeData(time * unit, plan=Plan(change_times=[unit]))
    found = zoo.exact(zoo.simple_step_exponential(data, prior="matching"))["rate"].ppf(LEVELS)
    assert [mass(x * unit) / mass(3) for x in found] == pytest.approx(LEVELS, rel=1e-7)


def test_a_shape_near_100_against_direct_integration():
    age = (-np.log(np.linspace(0.05, 0.95, 12))) ** 0.01

    def mass(upper):
        def density(b):
            return (b / 100) ** 10 * np.prod(age**b) / np.mean(age**b) ** 12

        return integrate.quad(density, 1, upper, epsabs=0, epsrel=1e-11)[0]

    found = zoo.exact(zoo.step_weibull(LifeData(1e7 * age)))["shape"].ppf(LEVELS)
    assert [mass(x) / mass(600) for x in found] == pytest.approx(LEVELS, rel=1e-7)


def models():
    yield zoo.multi_step_exponential(zoo.load("proschan_step_stress"))
    yield zoo.step_weibull(zoo.load("insulating_fluid"), prior="zhang_shi")
    yield zoo.masked_exponential(zoo.load("mice_nrvd"))


@pytest.fixture(scope="module")
def marginals():
    return [each for model in models() for each in zoo.exact(model).values()]


def test_densities_integrate_to_the_distribution_function(marginals):
    for each in marginals:
        low, high = each.ppf([0.2, 0.7])
        assert integrate.fixed_quad(each.pdf, low, high, n=30)[0] == pytest.approx(0.5, abs=1e-6)


@given(st.floats(1e-4, 1 - 1e-4), st.data())
def test_cdf_undoes_ppf(marginals, level, data):
    each = data.draw(st.sampled_from(marginals))
    assert each.cdf(each.ppf(level)) == pytest.approx(level, abs=1e-8)


def test_moments_are_right_or_infinite():
    mice = zoo.load("mice_nrvd")
    gamma = stats.gamma(58, scale=1 / mice.time.sum())
    found = zoo.exact(zoo.masked_exponential(mice))["system_rate"]
    assert (found.mean(), found.std()) == pytest.approx((gamma.mean(), gamma.std()))
    weibull = zoo.exact(zoo.step_weibull(zoo.load("insulating_fluid")))
    assert weibull["scale"].mean() == weibull["b_life[0.1]"].std() == np.inf
    one_late = LifeData([1, 2, 7], plan=Plan(change_times=[5]))
    assert (
        zoo.exact(zoo.simple_step_exponential(one_late, ordered=False))["tampering"].mean()
        == np.inf
    )


def test_no_closed_form_names_the_sampler():
    with pytest.raises(zoo.DataError, match=r"no closed form.*zoo\.sample"):
        zoo.exact(zoo.accelerated_life(zoo.load("proschan")))


ROWS = st.lists(
    st.tuples(
        st.floats(0.01, 100), st.booleans(), st.integers(1, 4), st.sampled_from(["a", "b", "a|b"])
    ),
    min_size=1,
    max_size=10,
)
KINDS = st.sampled_from(
    ["simple_step_exponential", "multi_step_exponential", "step_weibull", "masked_exponential"]
)


def quantiles(name, rows, unit=1.0, **keywords):
    time, failed, count, causes = zip(*rows, strict=True)
    changes = {"masked_exponential": [], "multi_step_exponential": [5, 20]}.get(name, [20])
    causes = [cause if each else None for cause, each in zip(causes, failed, strict=True)]
    plan = Plan(change_times=unit * np.array(changes))
    data = LifeData(unit * np.array(time), failed, count=count, causes=causes, plan=plan)
    keywords |= {
        "step_weibull": {"acceleration": 3},
        "masked_exponential": {"components": ["a", "b"]},
    }.get(name, {})
    posterior = zoo.exact(getattr(zoo, name)(data, **keywords), fractions=[0.1])
    return {label: each.ppf([0.1, 0.9]) for label, each in posterior.items()}


def quantiles_if_any(name, rows):
    try:
        return quantiles(name, rows)
    except OURS:
        assume(False)


def assert_same(one, other):
    assert one.keys() == other.keys()
    for label in one:
        np.testing.assert_allclose(one[label], other[label], rtol=1e-6, err_msg=label)


@given(KINDS, ROWS, st.integers(-9, 9))
def test_the_unit_of_time_only_rescales(name, rows, power):
    unit, plain = 10.0**power, quantiles_if_any(name, rows)
    assume(name != "step_weibull" or plain["shape"][1] < 1e5)
    sign = {label: ("life" in label or label == "scale") - ("rate" in label) for label in plain}
    assert_same(quantiles(name, rows, unit), {k: plain[k] * unit ** sign[k] for k in plain})


@given(KINDS, ROWS, st.randoms())
def test_order_and_grouping_of_rows_do_not_matter(name, rows, random):
    single = [(time, failed, 1, cause) for time, failed, count, cause in rows for _ in range(count)]
    random.shuffle(single)
    assert_same(quantiles_if_any(name, rows), quantiles(name, single))


@given(ROWS)
def test_one_change_through_the_multi_step_factory_is_the_simple_model(rows):
    simple = quantiles_if_any("simple_step_exponential", rows)
    time, failed, count, _ = zip(*rows, strict=True)
    data = LifeData(time, failed, count=count, plan=Plan(change_times=[20]))
    multi = zoo.exact(zoo.multi_step_exponential(data))
    assert_same(
        simple, {k: multi[k.replace("tampering", "tampering[1]")].ppf([0.1, 0.9]) for k in simple}
    )


WILD = st.lists(
    st.tuples(
        st.floats(1e-9, 1e12),
        st.booleans(),
        st.integers(1, 10**6),
        st.sampled_from(["a", "b", None]),
    ),
    min_size=1,
    max_size=6,
)


@given(KINDS, ROWS | WILD, st.integers(0, 2))
def test_any_data_give_finite_quantiles_or_our_error(name, rows, prior):
    try:
        found = quantiles(name, rows, prior=getattr(zoo, name).kind.priors[prior])
    except OURS as error:
        assert len(str(error)) > 30
    else:
        assert all(np.isfinite(each).all() and each[0] <= each[1] for each in found.values())


def test_with_many_units_the_posterior_is_centred_on_scipys_maximum():
    time = stats.weibull_min(1.7, scale=300).rvs(20_000, random_state=1)
    shape = zoo.exact(zoo.step_weibull(LifeData(time)))["shape"]
    assert shape.median() == pytest.approx(
        stats.weibull_min.fit(time, floc=0)[0], abs=shape.std() / 20
    )


def test_twenty_ordered_steps_against_order_statistics():
    """With one failure and equal exposure in each step, the later rates are exchangeable."""
    steps, plan = 20, Plan(change_times=np.arange(1, 20))
    data = LifeData(
        [*np.arange(1.0, 21), 20], [1] * steps + [0], count=[1] * steps + [10**9], plan=plan
    )
    posterior = zoo.exact(zoo.multi_step_exponential(data, prior="matching"))
    # Unordered, the first rate is Gamma(1.5) and the rest Gamma(2); the order picks out the last.
    x = np.array([4.0, 6.0, 9.0])

    def below(top):
        def density(w):
            return stats.gamma.pdf(w, 1.5) * (stats.gamma.cdf(top, 2) - stats.gamma.cdf(w, 2)) ** 19

        return integrate.quad(density, 0, min(top, 20), epsabs=0)[0]

    np.testing.assert_allclose(
        posterior["step_rate[20]"].cdf(x / 1e9), [below(each) / below(200) for each in x], rtol=1e-6
    )
