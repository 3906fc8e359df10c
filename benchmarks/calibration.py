"""Coverage under the papers' priors, and of Wald's bounds: `python -m benchmarks.calibration`."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import zoo
from zoo import Plan, TypeI, TypeII

REPLICATES = {"exact": 10_000, "mle": 1000, "nuts": 300}
STUDIES = [
    (
        zoo.simple_step_exponential,
        "Rate 2, tampering 0.5, the change at 0.3466, no censoring.",
        lambda n: Plan(units=n, change_times=[0.3466]),
        {"rate": 2, "tampering": 0.5},
        ["b_life[0.1]", "tampering"],
    ),
    (
        zoo.multi_step_exponential,
        "Rate 2, both tamperings 0.5, changes at 0.2027 and 0.376, no censoring.",
        lambda n: Plan(units=n, change_times=[0.2027, 0.376]),
        {"rate": 2, "tampering": [0.5, 0.5]},
        ["b_life[0.1]", "tampering[1]"],
    ),
    (
        zoo.step_weibull,
        "Stopped when half have failed. Coverage does not depend on the truth or the acceleration.",
        lambda n: Plan(units=n, censoring=TypeII(n // 2)),
        {"shape": 1.5, "scale": 1},
        ["b_life[0.1]", "shape", "scale"],
    ),
    (
        zoo.masked_exponential,
        "Rates 0.001 and 0.002, masking 0.3, no censoring.",
        lambda n: Plan(units=n),
        {"rate": [0.001, 0.002], "masking": 0.3},
        ["b_life[0.1]", "rate[1]", "masking"],
    ),
    (
        zoo.step_generalized_exponential,
        "Shape 1.5, rate 2, acceleration 3.5, the change at 0.5, stopped at 0.9.",
        lambda n: Plan(units=n, change_times=[0.5], censoring=TypeI(0.9)),
        {"shape": 1.5, "rate": 2, "acceleration": 3.5},
        ["b_life[0.1]", "shape", "acceleration"],
    ),
]


def main(pool):
    for factory, design, plan, truth, labels in STUDIES:
        heads = ["Units", "Prior", *(f"`{label}`" for label in labels), "Discarded"]
        print(
            f"\n### `{factory.__name__}`\n\n{design}\n\n| {' | '.join(heads)} "
            f"|\n{'|---' * len(heads)}|"
        )
        bayes = "exact" if factory.kind.for_plan(plan(10)).has_closed_form else "nuts"
        runs = {prior: {"method": bayes, "prior": prior} for prior in factory.kind.priors}
        for units in (10, 30, 100):
            for name, keywords in (runs | {"(Wald)": {"method": "mle"}}).items():
                replicates = REPLICATES[keywords["method"]]
                table = zoo.coverage(
                    factory,
                    plan(units),
                    truth,
                    replicates=replicates,
                    random_seed=1,
                    executor=pool,
                    progressbar=False,
                    **keywords,
                )
                cells = [
                    " ".join(f"{x:.3f}".lstrip("0") for x in table.coverage[table.parameter == k])
                    for k in labels
                ]
                print(
                    f"| {units} | {name} | {' | '.join(cells)} | "
                    f"{table.discarded[0] / replicates:.0%} |",
                    flush=True,
                )


if __name__ == "__main__":
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as executor:
        main(executor)
