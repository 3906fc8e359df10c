"""The engine on data that are no lives: the last example in docs/adding-a-model.md."""

import contextlib
import re

import numpy as np
import pytest
from scipy import optimize, special, stats

from tests.support import MOST_ERRORS, ROOT, standard_errors_off
from zoo.engine.maximum import maximise

CODE = re.findall(
    r"```python\n(.*?)```", (ROOT / "docs/adding-a-model.md").read_text("utf-8"), re.S
)[-1]


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    names = {"__name__": __name__}
    with contextlib.chdir(folder := tmp_path_factory.mktemp("example")):
        exec(CODE, names)
    return names | {"folder": folder, "earliness": np.log(1000 / names["ages"]).sum()}


def test_the_example_is_short():
    assert len(CODE.splitlines()) <= 150


def test_its_draws_are_those_of_two_gammas(example):
    exact = {
        "growth": stats.gamma(12, scale=1 / example["earliness"]),
        "expected": stats.gamma(12, scale=1 / 3),
    }
    for name, posterior in exact.items():
        draws = example["answer"].idata.posterior[name].to_numpy()
        for level in (0.05, 0.5, 0.95):
            assert standard_errors_off(draws, posterior.ppf(level), level)[0] < MOST_ERRORS


def test_its_maximum_is_crows(example):
    values = maximise(example["model"], example["data"]).values()
    found = np.exp([values.log_growth[0], values.log_expected[0]])
    assert found == pytest.approx([12 / example["earliness"], 12 / 3], rel=1e-6)


def test_its_bound_lies_between_crows_for_this_count_and_for_one_fewer(example):
    """Given the earliness, the count has a Bessel distribution that depends on the MTBF alone."""

    def crow(failures):
        def chance(mtbf):
            n, x = np.arange(1, 200), 3000 * example["earliness"] / mtbf
            weights = special.softmax(n * np.log(x) - special.gammaln(n + 1) - special.gammaln(n))
            return weights[:failures].sum()

        return optimize.brentq(lambda mtbf: chance(mtbf) - 0.1, 10, 1e4)

    answer = example["answer"]
    assert answer.to_dict()["signed"]["mtbf"]["method"] == "simulation"
    assert crow(12) < answer.at_least["mtbf"] < crow(11)


def test_it_has_a_headline_and_a_report(example):
    headline = example["answer"].headline
    assert re.fullmatch(
        r"The mean time between failures is .* 90% confidence at least .* h\.", headline
    )
    assert headline in (example["folder"] / "repairs.html").read_text("utf-8")
