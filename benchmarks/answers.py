"""What the whole answer costs: in Python, by the command, and on the page."""

import json
import os
import time
from functools import partial
from pathlib import Path

import numpy as np

import zoo
from benchmarks import by_hand
from benchmarks.fitting import sample
from benchmarks.measure import process, row, seconds
from zoo.fronts.page.form import Form
from zoo.fronts.page.routes import application

OVEN = """Hours at 125 °C,Hours at 140 °C,Hours at 155 °C
1450,520,160
1890,770,290
2000+,1080,350
2000+,1310,480
2000+,2000+,720
"""
LINK = {"link": "arrhenius", "use_stress": 85}


def whole_answer(folder):
    (path := folder / "oven.csv").write_text(OVEN, encoding="utf-8")
    model = zoo.accelerated_life(zoo.read(path), **LINK)
    whole = seconds(lambda _: zoo.fit(path, progressbar=False, **LINK), 3)[0]
    sampled = seconds(lambda _: sample(model))[0]
    row("`zoo.fit` on the README's `oven.csv`; `zoo.sample`", whole, sampled, within=60)

    flags = ("--link", "arrhenius", "--use-stress", 85, "--json")
    fields = Form(zoo.read(path), {}, False).defaults() | {"use-0": "85"}
    _on_the_page(fields)
    turns = []
    # In turns, so that a slow spell of the machine falls on both sides.
    for _ in range(5):
        command, output, _ = process("zoo", "fit", path, *flags)
        shown, *times = _on_the_page(fields)
        if json.loads(output)["headline"] not in shown:
            raise SystemExit("The page and the command disagree.")
        turns.append((command, *times))
    command, page, with_plots = np.median(turns, axis=0)
    row("A second answer to it on the page; the command", page, command, within=0.5)
    row("The same, until its four plots have followed; the command, with none", with_plots, command)


def harder_answers(_):
    rng = np.random.default_rng(1)
    forty = zoo.LifeData(100 * rng.weibull(2, 40))
    lives = 100 * rng.weibull(2, 60) * np.exp(0.3 * rng.normal(size=12)).repeat(5)
    twelve = zoo.LifeData(lives, factors={"design": np.repeat(list("ABCDEFGHIJKL"), 5)})
    cases = {
        "`oven`": ("oven", {}),
        "a generalized gamma, 40 units": (forty, {"lifetime": "generalized_gamma"}),
        "`eight_lots`": ("eight_lots", {}),
        "a factor of 12 levels of 5 units": (twelve, {"formula": "design"}),
    }
    path = Path(os.environ.get("ZOO_VALIDATION_DIR", "")) / "data/textbook/dead_on_arrival.csv"
    if path.exists():
        cases["`dead_on_arrival.csv`, a limited population"] = (path, {"limited": True})
    theirs = seconds(lambda _: by_hand.fit(forty.time, forty.failed, forty.count), 3)[0]
    for name, (data, keywords) in cases.items():
        work = partial(zoo.fit, data, progressbar=False, **keywords)
        ours = seconds(lambda _, work=work: work(), 1)[0]
        row(f"`zoo.fit` on {name}; the hand-written `pm.sample`", ours, theirs)


def _on_the_page(fields):
    """In a new tab: the answer's HTML, and the times from the upload to it and to its plots."""
    client, home = application(8000).test_client(), "http://127.0.0.1:8000"
    tab = f"{home}/tabs/{client.post(f'{home}/tabs').json['key']}"
    start = time.perf_counter()
    client.post(f"{tab}/file", data=OVEN.encode())
    reply = client.post(f"{tab}/fit", json=fields).json
    while "answer" not in reply:
        if "error" in reply:
            raise SystemExit(reply["error"])
        time.sleep(0.1)
        reply = client.get(f"{tab}/fit").json
    answered = time.perf_counter()
    client.get(f"{tab}/plots")
    return reply["answer"], answered - start, time.perf_counter() - start
