"""The work of `zoo coverage`."""

import multiprocessing
import sys
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager

from zoo import arguments
from zoo.cli import options, terminal
from zoo.cli.options import Values
from zoo.errors import DataError
from zoo.models import catalogue
from zoo.studies.coverage import coverage


def run(values: Values) -> None:
    texts = options.pairs("truth", values["truth"], "shape=1,scale=9")
    lists = {name: options.numbers("truth", text) for name, text in texts.items()}
    truth = {name: each[0] if len(each) == 1 else each for name, each in lists.items()}
    settings = {
        name: values[name] for name in ("method", "replicates", "min_step_failures", "scale")
    }
    settings |= {name: options.numbers(name, values[name]) for name in ("levels", "fractions")}
    settings |= {"random_seed": values["seed"], "progressbar": sys.stderr.isatty()}
    factory, plan = catalogue.factory(values["model"]), options.plan(values)
    with terminal.collected_warnings(), _executor(values["jobs"], values["scheduler"]) as executor:
        table = coverage(
            factory, plan, truth, executor=executor, **settings, **options.keywords(values)
        )
    facts = table.attrs
    if values["json"]:
        return terminal.as_json(facts | {"coverage": table.to_dict("records")})
    terminal.say(
        f"{facts['model']}, {facts['prior']} prior, method {facts['method']}, seed "
        f"{facts['random_seed']}; life {facts['condition']}",
        "bold",
    )
    terminal.table(
        ["Parameter", "Level", "Coverage", "± error", "Used", "Discarded", "Untrusted"],
        [
            [label, f"{level:g}", f"{share:.4f}", f"{error:.4f}", *(f"{n:,.0f}" for n in counts)]
            for label, level, share, error, *counts in table.itertuples(index=False)
        ],
    )
    terminal.say(
        "Coverage is how often the truth was at or below that quantile; it should equal the level."
    )


@contextmanager
def _executor(jobs: int | None, scheduler: str | None) -> Iterator[Executor | None]:
    if scheduler is not None:
        if jobs is not None:
            raise DataError("Give `jobs` or `scheduler`, not both.")
        try:
            from distributed import Client
        except ImportError:
            raise DataError(
                "`scheduler` needs Dask: install reliability-zoo's extra, [dask]."
            ) from None
        try:
            client = Client(scheduler, timeout=10)
        except (OSError, ValueError) as error:
            raise DataError(f"Cannot reach `scheduler` {scheduler}: {error}") from None
        with client:
            yield client.get_executor()
    elif jobs is not None and arguments.whole("jobs", jobs, 1) > 1:
        # A forked child would inherit the locks of this process's threads.
        with ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn")) as pool:
            yield pool
    else:
        yield None
