import gc
import json
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from scipy import stats

import zoo
from tests.support import MOST_ERRORS, ROOT
from zoo import Plan, Progressive, TypeI, TypeII
from zoo.fronts.cli.app import main
from zoo.models.papers.step_exponential.closed_form import Chain

coverage = partial(zoo.coverage, random_seed=1, progressbar=False)
WEIBULL = (
    zoo.step_weibull,
    Plan(censoring=Progressive([0, 1, 1, 1, 0, 1])),
    {"shape": 1, "scale": 1},
)


def published(name, *keys, quick):
    """One case for each run of the table; those not ``quick`` belong to the slow suite."""
    table = pd.read_csv(ROOT / f"notebooks/published/{name}.csv")
    return [
        pytest.param(*key, rows, id=str(key), marks=() if quick(*key) else pytest.mark.slow)
        for key, rows in table.groupby(list(keys))
        if ("table_4" not in name and "table_5" not in name) or rows.units.iloc[0] >= 10
    ]


def assert_reproduces(table, printed, their_replicates=10_000):
    both = printed.merge(table)
    assert len(both) == len(printed)
    error = np.hypot(both.mc_error, np.sqrt(both.coverage * (1 - both.coverage) / their_replicates))
    assert (abs(both.coverage - both.printed) <= 4 * error + 0.001).all(), both


@pytest.mark.parametrize(
    ("units", "prior", "rows"),
    published("2006_table_4_1", "units", "prior", quick=lambda n, _: n == 10),
)
def test_2006_table_4_1(units, prior, rows):
    plan, truth = Plan(units=units, change_times=[np.log(2) / 2]), {"rate": 2, "tampering": 0.5}
    assert_reproduces(
        coverage(
            zoo.simple_step_exponential,
            plan,
            truth,
            prior=prior,
            ordered=False,
            min_step_failures=1,
            replicates=10_000,
        ),
        rows,
    )


@pytest.mark.parametrize(
    ("first", "second", "units", "prior", "rows"),
    published(
        "2009_table_5_1",
        "first_change",
        "second_change",
        "units",
        "prior",
        quick=lambda *key: key[2:] == (20, "jeffreys"),
    ),
)
def test_2009_table_5_1(first, second, units, prior, rows):
    plan, truth = (
        Plan(units=units, change_times=[first, second]),
        {"rate": 2, "tampering": [0.5, 0.5]},
    )
    table = coverage(
        zoo.multi_step_exponential, plan, truth, prior=prior, min_step_failures=1, replicates=10_000
    )
    assert_reproduces(table, rows.assign(parameter="rate"))


@pytest.mark.parametrize(
    ("second", "units", "masking", "rows"),
    published(
        "masked_tables_1_to_4", "second_rate", "units", "masking", quick=lambda *key: key[2] == 0.5
    ),
)
def test_masked_tables_match_the_finite_sum(second, units, masking, rows):
    truth = {"masking": masking, "rate": [0.001, second]}
    assert_reproduces(
        coverage(zoo.masked_exponential, Plan(units=units), truth, method="sum"), rows
    )


@pytest.mark.parametrize("prior", ["reference", "scale_invariant", "kuo_yang"])
def test_the_finite_sum_is_what_simulation_tends_to(prior):
    arguments = (
        zoo.masked_exponential,
        Plan(units=9, censoring=TypeII(6)),
        {"masking": 0.4, "rate": [1, 2]},
    )
    summed, drawn = (
        coverage(*arguments, prior=prior, method=m, replicates=10_000) for m in ("sum", "exact")
    )
    error = np.sqrt(summed.coverage * (1 - summed.coverage) / drawn.used)
    assert (abs(summed.coverage - drawn.coverage) <= MOST_ERRORS * error + 1e-9).all()
    assert abs(summed.discarded[0] - drawn.discarded[0]) <= MOST_ERRORS * 50


@pytest.mark.parametrize(
    ("removals", "zhang_shi", "wald"),
    [
        ([0, 1, 1, 1, 0, 1], [0.096, 0.970, 0.058, 0.923], 0.801),
        ([0, 1, 1, 2, 1, 1, 2, 3, 1, 2, 2, 2], [0.068, 0.962, 0.047, 0.939], 0.868),
        ([2, 2, 3, 6, 5, 6], [0.065, 0.951, 0.050, 0.937], 0.845),
    ],
)
@pytest.mark.parametrize("method", ["exact", pytest.param("mle", marks=pytest.mark.study)])
def test_weibull_coverage_found_by_independent_code(removals, zhang_shi, wald, method):
    plan = Plan(censoring=Progressive(removals))
    table = coverage(
        zoo.step_weibull, plan, WEIBULL[2], prior="zhang_shi", method=method, replicates=10_000
    )
    printed = (
        table[:4].assign(printed=zhang_shi)
        if method == "exact"
        else table[4:5].assign(printed=1 - wald)
    )
    assert_reproduces(table, printed[["parameter", "level", "printed"]], 20_000)


@pytest.mark.parametrize("scheme", [TypeII(5), Progressive([2, 2, 3, 6, 5, 6])], ids=repr)
@pytest.mark.parametrize("acceleration", [None, 3])
def test_the_weibull_reference_prior_is_exact(scheme, acceleration):
    plan = Plan(units=30, change_times=[20] if acceleration else [], censoring=scheme)
    table = coverage(
        zoo.step_weibull,
        plan,
        {"shape": 1.7, "scale": 90},
        acceleration=acceleration,
        replicates=10_000,
    )
    assert list(table.parameter[::2]) == ["shape", "scale", "b_life[0.1]"]
    assert (abs(table.coverage - table.level) < 4 * np.sqrt(0.05 * 0.95 / 10_000)).all()


@pytest.mark.slow
def test_nuts_and_exact_score_the_same_tests_alike():
    exact, nuts = (
        coverage(*WEIBULL, method=m, replicates=40, levels=[0.3, 0.7]) for m in ("exact", "nuts")
    )
    # They differ only where the truth is within sampling error of a quantile: about 1 test in 80.
    assert (abs(exact.coverage - nuts.coverage) <= 4 / 40).all() and (nuts.used == 40).all()


def test_what_cannot_be_fitted_is_counted():
    plan = Plan(units=4, censoring=TypeI(0.5))
    table = coverage(zoo.step_weibull, plan, WEIBULL[2], replicates=5500)
    lost = stats.binom(5500, stats.binom.cdf(1, 4, stats.expon.cdf(0.5)))
    assert (table.used + table.discarded == 5500).all()
    assert abs(table.discarded[0] - lost.mean()) < MOST_ERRORS * lost.std()


def test_accuracy_of_a_gamma_posterior_mean():
    """The posterior mean of the system's rate is n / T, whose moments are known."""
    n, truth = 12, {"masking": 0.3, "rate": [1, 2]}
    table = zoo.accuracy(
        zoo.masked_exponential,
        Plan(units=n),
        truth,
        estimator="mean",
        replicates=1500,
        random_seed=1,
        progressbar=False,
    )
    row = table.set_index("parameter").loc["system_rate"]
    assert abs(row.bias - 3 / (n - 1)) < MOST_ERRORS * row.mc_error
    assert abs(row.mse - 9 * (n + 2) / (n - 1) / (n - 2)) < MOST_ERRORS * row.mse_error
    assert row.interval_length / row.estimate == pytest.approx(
        np.ptp(stats.gamma.interval(0.9, n)) / n
    )


@pytest.mark.slow
def test_threads_give_the_serial_table():
    with ThreadPoolExecutor(3) as pool:
        for method, replicates in (("exact", 2500), ("mle", 60), ("lindley", 30)):
            run = partial(coverage, *WEIBULL, method=method, replicates=replicates)
            assert run(executor=pool).equals(run())


@pytest.mark.slow
def test_dask_gives_the_serial_table_even_if_a_worker_stops(capsys):
    run = partial(coverage, *WEIBULL, replicates=12_000)
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        executor, submitted = client.get_executor(), []
        assert run(executor=executor).equals(serial := run())

        line = "coverage --model step_weibull --removals 0,1,1,1,0,1 --truth shape=1,scale=1"
        line += f" --replicates 12000 --seed 1 --json --scheduler {cluster.scheduler_address}"
        with pytest.raises(SystemExit, match="0"):
            main(line.split())
        assert json.loads(capsys.readouterr().out)["coverage"] == serial.to_dict("records")

        class Stopping:
            def submit(self, *arguments):
                submitted.append(client.get_executor(pure=False).submit(*arguments))
                if len(submitted) == 8:
                    submitted[0].result()
                    cluster.sync(next(iter(cluster.workers.values())).close)
                return submitted[-1]

        assert run(executor=Stopping()).equals(serial)
        assert len(client.nthreads()) == 1


def test_an_exact_study_frees_its_integrals_without_the_cycle_collector():
    """The collector counts objects and not bytes, so it would let large arrays pile up."""

    def chains():
        return sum(type(each) is Chain for each in gc.get_objects())

    plan = Plan(units=20, change_times=[0.3, 0.6])
    truth = {"rate": 2, "tampering": [0.5, 0.5]}
    gc.collect()
    gc.disable()
    try:
        before = chains()
        coverage(zoo.multi_step_exponential, plan, truth, min_step_failures=1, replicates=50)
        assert chains() == before
    finally:
        gc.enable()
