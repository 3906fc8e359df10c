"""The command `zoo`. The work is imported only when asked for."""

import gc
import sys
from pathlib import Path
from typing import Annotated

import typer

import zoo
from zoo import arguments
from zoo.errors import DataError, ImproperPosteriorError
from zoo.fronts.cli import terminal
from zoo.fronts.cli.flags import Given, taking
from zoo.messages import Message
from zoo.presentation import wording

USER_ERROR = 2
OUTPUT_LOST = 1
_OF_DATA, _WRITES = ("reading", "subset", "test"), ("writing", "json")
_TABLE = "A CSV, TSV, XLSX, XLS or ODS file; - for standard input; or a bundled set."
Data = Annotated[str, typer.Argument(metavar="DATA", help=_TABLE)]

app = typer.Typer(
    help="Life at use conditions, with bounds that hold, from a small life test.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def _version(asked: bool) -> None:
    if asked:
        print(f"reliability-zoo {zoo.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


@app.command("list")
def list_() -> None:
    """List the models, their priors, and the bundled data sets."""
    from zoo.models import catalogue
    from zoo.models.common.lifetimes import FAMILIES
    from zoo.observations import datasets

    terminal.say("Models, and their priors with the default first", "bold")
    for name in catalogue.FACTORY_MODULES:
        kind = catalogue.kind(name)
        terminal.say(f"  {name}", "cyan")
        terminal.say(f"      {kind.title}")
        terminal.say(f"      priors: {', '.join(kind.priors)}")
    terminal.say("Lifetimes", "bold")
    terminal.say(f"  {', '.join(FAMILIES)}")
    terminal.say("Data sets", "bold")
    for name, entry in datasets.index().items():
        terminal.say(f"  {name}", "cyan")
        terminal.say(f"      {entry['title']}")


@app.command()
@taking(*_OF_DATA, "model", "sampler", "question", "shown", "parts", "cover", "outputs", *_WRITES)
def fit(given: Given, data: Data) -> None:
    """Fit a model to a life test, check it, and print life with its bounds."""
    from zoo.fronts.cli.fit import fit

    fit(given)


@app.command()
@taking(*_OF_DATA, "model", "sampler", "question", "shown", "series", "cover", "outputs", *_WRITES)
def series(
    given: Given,
    parts: Annotated[
        list[str],
        typer.Argument(
            metavar="PARTS",
            help="Saved answers, as FIT.nc or NAME=FIT.nc; or one table, with --by.",
        ),
    ],
) -> None:
    """Sign the life of a product that fails when any of its parts does."""
    from zoo.fronts.cli.fit import series

    series(given, parts)


@app.command()
@taking(*_OF_DATA, "json")
def read(given: Given, data: Data) -> None:
    """Print a file's first cells and the data as they are read, and fit nothing."""
    from zoo.fronts.cli.read import run

    run(given)


@app.command()
@taking("serving")
def serve(given: Given) -> None:
    """Open a page on this computer, on which to drop a spreadsheet and get its answer."""
    from zoo.fronts.page.server import serve

    port = arguments.whole("port", given["port"], most=65535)
    serve(port, given["browser"] is not False, terminal.say)


@app.command()
@taking("question", "shown", "cover", "reporting", *_WRITES)
def report(
    given: Given,
    saved: Annotated[str, typer.Argument(metavar="FIT.nc", help="From 'zoo fit --save'.")],
    page: Annotated[
        str | None,
        typer.Argument(metavar="[FILE]", help=".html, .docx or .xlsx; by default beside the fit."),
    ] = None,
) -> None:
    """Write the report of a saved answer, with the numbers that were signed."""
    from zoo.fronts.cli.fit import report

    report(given, saved, given["output"] or page or str(Path(saved).with_suffix(".html")))


@app.command()
@taking(*_OF_DATA, "model", "comparing", "json")
def compare(given: Given, data: Data) -> None:
    """Rank the lifetimes on one data set by leave-one-out cross-validation."""
    from zoo.fronts.cli.compare import run

    run(given)


@app.command()
@taking("model", "test", "grouping", "study", "running", "truth", "json")
def coverage(given: Given) -> None:
    """Check by simulation how often the bounds hold for a test plan."""
    from zoo.fronts.cli.study import run

    run(given)


@app.command()
@taking("guess", "choosing", "model", "test", "grouping", "running", "precision", *_WRITES)
def plan(given: Given) -> None:
    """Assess a test plan, or with --stress-range choose the best."""
    from zoo.fronts.cli.plan import run

    run(given)


@app.command()
@taking("demonstration", "json")
def demonstrate(given: Given) -> None:
    """Size a test that shows a reliability."""
    from zoo.fronts.cli.plan import demonstrate

    usual = {name: given[name] for name in ("level", "failures")}
    demonstrate(usual | given.keywords("demonstration"), given["json"])


def main(words: list[str] | None = None) -> None:
    # Most of a run is importing, and the collector would walk every module many times over.
    gc.set_threshold(100_000)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # A user's label that the terminal's encoding lacks must not stop the answer.
            stream.reconfigure(errors="backslashreplace")
    try:
        # On Windows, Typer would put the folder's files in the place of a "*" among the values.
        app(words, prog_name="zoo", windows_expand_args=False)
    except (DataError, ImproperPosteriorError) as error:
        lead, style = ("Question", "") if getattr(error, "choices", None) else ("Error", "red")
        terminal.say(f"{lead}: {wording.plain(Message(error))}", style, aside=True)
        sys.exit(USER_ERROR)
    except SystemExit as stop:
        if (fault := terminal.lost_output()) and not stop.code:
            terminal.say(
                f"Error: standard output could not be written ({fault}).", "red", aside=True
            )
            sys.exit(OUTPUT_LOST)
        raise
