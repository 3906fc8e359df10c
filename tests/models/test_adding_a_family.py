"""The route in docs/adding-a-model.md, run as it is printed there."""

import re

import numpy as np
import pytest
from scipy import stats

import zoo
from tests.support import MOST_ERRORS, ROOT, sample
from zoo.models.common.lifetimes import FAMILIES, Family, Parameter, Role


def test_a_family_from_the_docs_works_with_every_verb(monkeypatch, tmp_path):
    names = {}
    exec(
        re.search(
            r"```python\n(.*?)```",
            (ROOT / "docs/adding-a-model.md").read_text(encoding="utf-8"),
            re.S,
        )[1],
        names,
    )
    monkeypatch.setitem(FAMILIES, "frechet", names["Frechet"]())

    arguments = (zoo.accelerated_life, zoo.Plan(units=80), {"shape": 3, "scale": 50})
    data = zoo.simulate(*arguments, random_seed=1, lifetime="frechet")
    assert stats.kstest(data.time, stats.invweibull(3, scale=50).cdf).pvalue > 0.001
    model = zoo.accelerated_life(data, lifetime="frechet")
    shape, _, scale = stats.invweibull.fit(data.time, floc=0)
    assert list(zoo.mle(model).table.estimate[:2]) == pytest.approx([shape, scale], rel=1e-3)
    idata = sample(model)
    life = stats.invweibull(idata.posterior["shape"][0, 0], scale=idata.posterior["scale"][0, 0])
    np.testing.assert_allclose(idata.log_likelihood["time"][0, 0], life.logpdf(data.time))
    assert zoo.life(idata)["mean_life"][0, 0] == pytest.approx(life.mean())
    assert "Fréchet" in zoo.report(idata, tmp_path / "report.html").read_text(encoding="utf-8")
    table = zoo.coverage(
        *arguments, replicates=3, progressbar=False, lifetime="frechet", random_seed=1
    )
    assert (table.used == 3).all()


class Bare(Family):
    """A Weibull under other names, with only what a family must give."""

    name = title = "bare"
    parameters = (
        Parameter("beta", "Shape", role=Role.SHAPE),
        Parameter("eta", "Scale", time_power=1, role=Role.SCALE),
    )
    share_failed = "1 − exp(−({a} / {eta})^{beta})"
    fewest_failures, shape_sign = 2, 1

    def cumulative_hazard(self, xp, log_age, p):
        return xp.exp(xp.exp(p.log_beta) * (log_age - p.log_eta))

    def log_density(self, xp, log_age, p):
        z = xp.exp(p.log_beta) * (log_age - p.log_eta)
        return p.log_beta + z - xp.exp(z)


class Renamed(Bare):
    name = title = "renamed"
    shape_bend, log_location, proportional = 2, True, True

    def log_age(self, xp, log_hazard, p):
        return p.log_eta + log_hazard / xp.exp(p.log_beta)


@pytest.fixture
def _added(monkeypatch):
    for family in (Bare(), Renamed()):
        monkeypatch.setitem(FAMILIES, family.name, family)


def signed(data, lifetime, **keywords):
    quick = {"fractions": [0.1], "rivals": (), "check": False, "progressbar": False}
    found = zoo.fit(data, lifetime=lifetime, **quick | keywords).to_dict()
    return found["at_least"]["b_life[0.1]"], found["signed"]["b_life[0.1]"]


ONE_FAILURE = zoo.LifeData([900, 1500], [True, False], count=[1, 11])
QUICK = {"calibrate": False}


@pytest.mark.usefixtures("_added")
@pytest.mark.filterwarnings("ignore::zoo.WeakDataWarning")
@pytest.mark.parametrize(
    ("name", "keywords"),
    [
        ("oven", {"check": True}),
        ("oven", {"shape": 2, "known": {"slope": 0.7}}),
        ("oven", QUICK | {"shape_formula": "arrhenius(Temperature)"}),
        ("eight_lots", QUICK),
        ("two_populations", QUICK),
        ("mice_nrvd", QUICK),
        (None, {}),
        (None, {"shape": 2, "method": "exact"}),
    ],
)
def test_a_weibull_under_other_names_gives_the_same_answers(name, keywords):
    ours, theirs = (
        signed(name or ONE_FAILURE, each, **keywords) for each in ("weibull", "renamed")
    )
    assert theirs[1]["method"] == ours[1]["method"]
    error = np.hypot(ours[1]["mc_error"], theirs[1]["mc_error"])
    assert theirs[0] == pytest.approx(ours[0], rel=1e-6, abs=MOST_ERRORS * error)


@pytest.mark.usefixtures("_added")
@pytest.mark.parametrize("data", [ONE_FAILURE, zoo.LifeData([5.0, 5.0, 5.0])])
def test_it_has_the_same_refusals(data):
    def reason(lifetime):
        with pytest.raises(zoo.ImproperPosteriorError) as refusal:
            zoo.accelerated_life(data, lifetime=lifetime)
        return str(refusal.value)

    assert reason("renamed") == reason("bare") == reason("weibull")


@pytest.mark.usefixtures("_added")
def test_a_family_may_leave_out_log_age():
    (ours, how), (theirs, their_how) = (signed("oven", each) for each in ("weibull", "bare"))
    error = np.hypot(how["mc_error"], their_how["mc_error"])
    assert their_how["calibrated"] and abs(theirs - ours) < MOST_ERRORS * error


@pytest.mark.parametrize("left_out", ["fewest_failures", "shape_sign", "role"])
def test_nothing_that_bears_on_the_prior_has_a_default(left_out):
    members = {name: value for name, value in vars(Bare).items() if name != left_out}
    if left_out == "role":
        members["parameters"] = (Parameter("beta", ""), Parameter("eta", "", time_power=1))
    with pytest.raises(TypeError, match=left_out):
        type("Careless", (Family,), members)()
