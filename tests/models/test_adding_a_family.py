"""The route in docs/adding-a-model.md, run as it is printed there."""

import re

import numpy as np
import pytest
from scipy import stats

import zoo
from tests.support import ROOT, sample
from zoo.lives.lifetimes import FAMILIES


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
