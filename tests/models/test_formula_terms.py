"""A formula's answer depends on neither units, nor the order of rows, nor the names of factors."""

import json
import math
import re

import numpy as np
import pytest

import zoo
from zoo import LifeData
from zoo.models.common.regression.formula import parse

pytestmark = pytest.mark.filterwarnings("ignore::zoo.WeakDataWarning")
QUICK = {"method": "mle", "check": False, "rivals": (), "fractions": [0.1]}


def two_designs(unit=1.0, order=slice(None)):
    volts, design = np.tile(np.repeat([10.0, 20.0, 30.0], 6), 2), np.repeat(["A", "B"], 18)
    life = 1e5 / volts ** np.where(design == "A", 2, 2.5) * np.random.default_rng(1).weibull(2, 36)
    return LifeData(
        life[order], stress={"v": unit * volts[order]}, factors={"design": design[order]}
    )


@pytest.mark.parametrize("formula", ["power(v) + power(v):design", "power(v):design", "power(v)^2"])
def test_a_product_or_a_square_brings_its_lower_terms(formula):
    def bounds(data, use):
        answer = zoo.fit(data, formula=formula, use_stress={"v": use}, **QUICK)
        return answer.provisional or answer.at_least

    expected = pytest.approx(bounds(two_designs(), 5), rel=1e-3)
    assert bounds(two_designs(unit=1000), 5000) == expected
    assert bounds(two_designs(order=slice(None, None, -1)), 5) == expected


def test_implied_terms_come_before_the_term_that_needs_them():
    formula = parse("formula", "power(v)^2:design + (1 | lot)")
    assert str(formula) == (
        "design + power(v) + power(v):design + power(v)^2 + power(v)^2:design + (1 | lot)"
    )
    assert formula.as_given == "power(v)^2:design + (1 | lot)"


def test_an_older_fit_keeps_the_terms_that_it_was_made_with():
    model = zoo.accelerated_life(two_designs(), formula="power(v)*design", use_stress={"v": 5})
    idata = zoo.sample(model, random_seed=1, progressbar=False)
    idata.attrs["zoo_format"] = 3
    options = json.loads(idata.attrs["zoo_options"]) | {"formula": "power(v) + power(v):design"}
    idata.attrs["zoo_options"] = json.dumps(options)
    idata["posterior"] = p = idata["posterior"].to_dataset().drop_vars(["effect", "level"])
    found = zoo.life(idata, [1 - math.exp(-1)], stress={"v": 10, "design": "B"})["b_life"]
    slope, extra = (p["slope"].isel(stress=at) for at in range(2))
    np.testing.assert_allclose(found[..., 0], p["scale"] / 2**slope / 10**extra)


def test_the_printed_equation_can_be_worked_by_hand(tmp_path):
    def fit(**use):
        return zoo.fit(
            two_designs(), formula="power(v)^2 + power(v):design", use_stress=use, **QUICK
        )

    here, there = fit(v=5, design="A"), fit(v=12, design="B")
    page = here.report(tmp_path / "page.html").read_text(encoding="utf-8")
    text = re.search("Speed of ageing = ([^<]*)", page)[1].replace("[1 if design=B, else 0]", "1")
    for printed, python in (("×", "*"), ("−", "-"), ("^", "**")):
        text = text.replace(printed, python)
    first, second = (x.to_dict()["parameters"]["b_life[0.1]"]["estimate"] for x in (here, there))
    speed = eval(text, {"exp": math.exp, "ln": math.log, "v": 12})
    assert speed == pytest.approx(first / second, rel=1e-3)


@pytest.mark.parametrize(
    ("names", "formula"),
    [(["lot_sd"], "(1 | lot_sd)"), (["b_life"], "b_life"), (["A-B", "A B"], "`A-B` + `A B`")],
)
def test_a_factor_may_have_any_name(names, formula):
    levels = [np.repeat(list("abcd"), 8), np.tile(list("xy"), 16)]
    life = np.random.default_rng(1).weibull(2, 32)

    def median_lives(names, formula):
        data = LifeData(life, factors=dict(zip(names, levels, strict=False)))
        model = zoo.accelerated_life(data, formula=formula)
        found = zoo.life(zoo.sample(model, random_seed=1, progressbar=False))
        return found["b_life"].median(("chain", "draw")).to_numpy()

    usual = formula
    for name, plain in zip(names, "fg", strict=False):
        usual = usual.replace(name, plain)
    np.testing.assert_allclose(
        median_lives(names, formula), median_lives("fg"[: len(names)], usual)
    )
