import base64
import html
import json
import os
import re
import shutil
import subprocess
from itertools import pairwise
from xml.etree import ElementTree

import arviz as az
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import integrate, stats

import zoo
from tests.support import ROOT, masked_system, sample
from zoo import LifeData
from zoo.analysis.answers import nonparametric
from zoo.engine.numerics.figures import down, figure, percent, up

HOSTILE = ["<script>document.title='run'</script>", "[bold]$x^$/y[/bold]"]
PROBE = """<script>
function shades(image) {
    const canvas = document.createElement('canvas').getContext('2d');
    canvas.drawImage(image, 0, 0, 300, 150);
    return new Set(canvas.getImageData(0, 0, 300, 150).data).size;
}
onload = () => document.body.append(JSON.stringify({
    probe: 1,
    title: document.title,
    drawn: [...document.images].map(shades),
    links: [...document.querySelectorAll('[src],[href]')].map(e => (e.src || e.href).slice(0, 5)),
    fetched: performance.getEntriesByType('resource').length,
}));
</script>"""
FIXTURE = ROOT / "tests/fixtures/format_1.nc"


@pytest.fixture(scope="module")
def hostile_fit():
    data = LifeData(
        range(1, 13),
        causes=[*HOSTILE, None] * 4,
        name="<img src=x> {{ 7 }}",
        time_unit=r"$\bad$ <b>",
    )
    return sample(zoo.masked_exponential(data))


def test_users_text_stays_text_in_the_page_the_plots_and_the_saved_fit(hostile_fit, tmp_path):
    zoo.save(hostile_fit, tmp_path / "fit.nc")
    opened = az.from_netcdf(tmp_path / "fit.nc")
    assert all(f"rate[{label}]" in zoo.summary(opened).index for label in HOSTILE)
    page = zoo.report(opened, tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<script" not in page and "<img src=x" not in page
    assert all(text in html.unescape(page) for text in [*HOSTILE, "<img src=x> {{ 7 }}"])
    for svg in re.findall(r"base64,([^\"]+)", page):
        assert r"($\bad$ <b>)" in "".join(ElementTree.fromstring(base64.b64decode(svg)).itertext())


def test_the_report_in_a_browser(hostile_fit, tmp_path):
    if not (browser := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("there is no Chromium on PATH")
    page = zoo.report(hostile_fit, tmp_path / "report.html", times=[2])
    # Without its policy the page could fetch whatever it referred to, and the probe can run.
    probed = tmp_path / "probed.html"
    probed.write_text(
        re.sub(r"<meta http-equiv[^>]*>", "", page.read_text(encoding="utf-8")) + PROBE, "utf-8"
    )
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update", "--dump-dom"]
    flags += [f"--user-data-dir={tmp_path / 'profile'}"]
    if os.name == "posix" and os.geteuid() == 0:
        flags += ["--no-sandbox"]
    dom = subprocess.run(
        [browser, *flags, probed.as_uri()], capture_output=True, text=True, timeout=120
    ).stdout
    seen = json.loads(html.unescape(re.search(r'\{"probe":1.*\}', dom)[0]))
    assert len(seen["drawn"]) == 6 and min(seen["drawn"]) > 50
    assert seen["fetched"] == 0 and set(seen["links"]) == {"data:"} and seen["title"] != "run"
    median, bound = np.quantile(zoo.life(hostile_fit)["b_life"].sel(fraction=0.1), [0.5, 0.05])
    signed = float(re.search(f"B10 life .*? is {median:#.4g} .*?at least ([0-9.]+) ", dom)[1])
    assert signed == pytest.approx(bound, rel=0.04)


def test_an_untrusted_fit_says_so_at_the_top(tmp_path):
    with pytest.warns(zoo.ConvergenceWarning):
        idata = sample(zoo.step_weibull(zoo.load("proschan")), 20)
    assert (
        "did not converge"
        in zoo.report(idata, tmp_path / "r.html")
        .read_text(encoding="utf-8")
        .partition("<figure>")[0]
    )


def test_a_fit_saved_in_format_1_opens_whole(tmp_path):
    from zoo.analysis.inference.record import Fit

    opened = az.from_netcdf(FIXTURE)
    fit = Fit(opened)
    assert (fit.data.units, fit.data.components, fit.data.time_unit) == (24, ("lens", "seal"), "h")
    assert fit.data.plan == zoo.Plan(
        units=24, change_times=[50], stresses=[2, 4], censoring=zoo.TypeI(75)
    )
    assert (fit.model.name, fit.model.prior_name, fit.sampler["seed"]) == (
        "series_system",
        "calibrated",
        1,
    )
    p = opened.posterior
    expected = np.exp(-((20 / p["scale"]) ** p["shape"]).sum("cause"))
    np.testing.assert_allclose(zoo.life(opened, times=[20])["reliability"][..., 0], expected)
    assert zoo.summary(opened).loc["slope[seal]", "median"] == np.median(
        p["slope"].sel(cause="seal")
    )
    page = zoo.report(opened, tmp_path / "r.html", check=False, calibrate=False)
    assert "at the use stress, 1" in page.read_text(encoding="utf-8")


def test_a_newer_format_is_refused_by_name():
    opened = az.from_netcdf(FIXTURE)
    opened.attrs["zoo_format"] = 99
    with pytest.raises(zoo.DataError, match=r"format 99.*Upgrade"):
        zoo.life(opened)


def test_a_failed_write_leaves_the_old_file(hostile_fit, tmp_path):
    path, broken = tmp_path / "fit.nc", hostile_fit.copy()
    path.write_text("old")
    broken["sample_stats"].attrs["unsavable"] = {"a": None}
    with pytest.raises(TypeError):
        zoo.save(broken, path, overwrite=True)
    assert [each.read_text(encoding="utf-8") for each in tmp_path.iterdir()] == ["old"]


def test_a_systems_life_against_scipy():
    idata = sample(zoo.series_system(masked_system()))
    found = zoo.life(idata, [0.1], [30]).isel(chain=1, draw=5)
    parts = stats.weibull_min(idata.posterior["shape"][1, 5], scale=idata.posterior["scale"][1, 5])
    assert parts.sf(found["b_life"].item()).prod() == pytest.approx(0.9)
    assert found["reliability"].item() == pytest.approx(parts.sf(30).prod())
    assert found["mean_life"].item() == pytest.approx(
        integrate.quad(lambda t: parts.sf(t).prod(), 0, 2000)[0], rel=1e-4
    )
    np.testing.assert_allclose(found["component_mean_life"], parts.mean())


def test_the_probability_plot_moves_times_to_the_use_clock():
    data = zoo.load("simulated_weibull")
    ax = Figure().subplots()
    assert zoo.plots.probability(sample(zoo.step_weibull(data, acceleration=2)), ax=ax) is ax
    time = np.sort(data.time[data.failed])
    np.testing.assert_allclose(ax.lines[1].get_xdata(), time + np.maximum(time - 0.4, 0))


def shown_ticks(ax):
    ax.figure.draw_without_rendering()
    low, high = ax.get_xlim()
    return [each for each in ax.get_xticklabels() if low <= each.get_position()[0] <= high]


def collide(labels):
    return any(a.get_window_extent().overlaps(b.get_window_extent()) for a, b in pairwise(labels))


@pytest.mark.parametrize("unit", [1e-6, 1, 1e3, 1e6])
def test_tick_labels_are_true_and_do_not_collide(unit):
    idata = sample(zoo.step_weibull(LifeData(unit * np.linspace(4.5, 30, 12))))
    ax = zoo.plots.probability(idata, ax=Figure((4, 3), layout="constrained").subplots())
    labels = shown_ticks(ax)
    assert len(labels) > 3
    for each in labels:
        assert float(each.get_text()) == pytest.approx(each.get_position()[0])
    assert not collide(labels)


@pytest.mark.parametrize("unit", [1e-5, 1, 1e4, 2.5e4])
@pytest.mark.parametrize("plot", ["reliability", "stress_profile", "priors"])
def test_tick_labels_do_not_collide_on_a_linear_axis(plot, unit):
    idata = sample(zoo.step_weibull(LifeData(unit * np.linspace(4.5, 30, 12))))
    for width in (4, 4.8):
        ax = getattr(zoo.plots, plot)(idata, ax=Figure((width, 3), layout="constrained").subplots())
        labels = shown_ticks(ax)
        assert ax.get_xscale() == "linear" and len(labels) > 1 and not collide(labels)


def test_the_other_plots_show_the_fit():
    idata = sample(zoo.simple_step_exponential(zoo.load("light_bulbs")))
    time, survival = zoo.plots.reliability(idata, ax=Figure().subplots()).lines[0].get_data()
    np.testing.assert_allclose(
        survival, np.exp(-time * np.median(idata.posterior["rate"])), rtol=1e-5
    )
    legend = zoo.plots.stress_profile(idata, ax=Figure().subplots()).get_legend()
    assert [each.get_text() for each in legend.texts] == ["Failed (53)", "Survived (11)"]
    assert len(zoo.plots.priors(idata, "tampering", ax=Figure().subplots()).lines) == 3


def test_mylars_top_level_is_seen_to_be_off():
    keywords = {"lifetime": "lognormal", "link": "power", "use_stress": 50}
    data = zoo.load("mylar")
    fit, top = zoo.mle(zoo.accelerated_life, data=data, **keywords), data.stress == 361.4
    # With no censoring, the lognormal's maximum is the least-squares line.
    line = np.polyfit(np.log(data.stress[~top]), np.log(data.time[~top]), 1)
    ax = zoo.plots.life_stress(fit, ax=Figure((4.8, 3.6), layout="constrained").subplots())
    x, median = next(each for each in ax.lines if each.get_linestyle() == "--").get_data()
    np.testing.assert_allclose(np.log(median), np.polyval(line, x), atol=1e-4)
    assert len(shown_ticks(ax)) > 3 and not collide(shown_ticks(ax))
    ax = zoo.plots.probability_by_stress(fit, ax=Figure().subplots())
    time, score = next(each for each in ax.lines if each.get_linestyle() == "--").get_data()
    expected = np.polyval(line, np.log(361.4))
    assert np.interp(0, score, np.log(time)) == pytest.approx(expected, abs=1e-4)
    assert np.log(data.time[top].max()) < expected


def test_kaplan_meier_matches_scipy_and_turnbull_a_life_table():
    time, failed = np.array([1.0, 2, 2, 3, 5, 7]), np.array([1, 0, 1, 1, 0, 1], bool)
    curve = stats.ecdf(stats.CensoredData.right_censored(time, ~failed)).cdf
    ages, share = nonparametric.points(np.full(6, np.nan), time, failed, np.ones(6))
    np.testing.assert_allclose(share, (curve.evaluate(ages) + curve.evaluate(ages - 0.1)) / 2)
    start, end = np.array([0, np.nan, 1, np.nan]), np.array([1.0, 1, 2, 2])
    _, share = nonparametric.points(start, end, ~np.isnan(start), np.array([2, 3, 1, 4]))
    np.testing.assert_allclose(share, [0.2, 1 - 0.8 * 4 / 5], atol=1e-6)


def test_figures_are_never_rounded_into_a_promise():
    values = (0.999996, 12345.6, 0.0123456, np.inf)
    assert list(map(figure, values)) == ["0.99999600", "12,350", "0.01235", "beyond 1e308"]
    assert list(map(down, (4567.9, 0.9999999, 0.3, -1.23449))) == [
        "4,567",
        "0.9999999000",
        "0.3000",
        "-1.235",
    ]
    assert (up(153.31), down(4567.9, 60), down(0.98765, 0.002)) == ("153.4", "4,500", "0.987")
    shares = (0, 0.002, 0.257, 0.998, 1)
    assert list(map(percent, shares)) == ["0%", "under 1%", "26%", "over 99%", "100%"]


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_tail_beyond_any_float_still_reports(tmp_path):
    idata = sample(zoo.step_weibull(LifeData([1, 3], [1, 0], count=[1, 50]), prior="jeffreys"))
    assert "six powers of ten" in zoo.report(idata, tmp_path / "r.html").read_text(encoding="utf-8")
