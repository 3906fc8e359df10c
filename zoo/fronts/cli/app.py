"""The command `zoo`. The work is imported only when asked for."""

import gc
import sys
from pathlib import Path
from typing import Annotated

import typer

import zoo
from zoo.errors import DataError, ImproperPosteriorError
from zoo.fronts.cli import flags, terminal
from zoo.fronts.cli.flags import ANSWER, COMMON, Text, flag, grouped
from zoo.messages import Message
from zoo.presentation import wording

USER_ERROR = 2
OUTPUT_LOST = 1
_CLAIM, _TEST = "What is to be shown", "The test"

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
    from zoo.observations import datasets

    terminal.say("Models, and their priors with the default first", "bold")
    for name in catalogue.FACTORY_MODULES:
        kind = catalogue.kind(name)
        terminal.say(f"  {name}", "cyan")
        terminal.say(f"      {kind.title}")
        terminal.say(f"      priors: {', '.join(kind.priors)}")
    terminal.say("Data sets", "bold")
    for name, entry in datasets.index().items():
        terminal.say(f"  {name}", "cyan")
        terminal.say(f"      {entry['title']}")


@app.command()
@grouped
def fit(
    reading: flags.Reading,
    modelling: flags.Modelling,
    testing: flags.Testing,
    fitting: flags.Fitting,
    asking: flags.Asking,
    splitting: flags.Splitting,
    cover: flags.Cover,
    report: Annotated[
        Text, flag("Write a report, as .html, .docx or .xlsx.", COMMON, metavar="FILE")
    ] = None,
    save: Annotated[Text, flag("Save the answer as netCDF.", ANSWER, metavar="FILE.nc")] = None,
    overwrite: flags.Overwrite = False,
    json: flags.Json = False,
) -> None:
    """Fit a model to a life test, check it, and print life with its bounds."""
    from zoo.fronts.cli.fit import Outputs, fit, fit_each

    outputs = Outputs(report, save, json, cover, overwrite)
    if splitting == flags.Splitting():
        fit(reading, testing, modelling, fitting, asking, outputs)
    else:
        fit_each(reading, testing, modelling, fitting, asking, outputs, splitting)


@app.command()
@grouped
def read(reading: flags.Reading, testing: flags.Testing, json: flags.Json = False) -> None:
    """Print a file's first cells and the data as they are read, and fit nothing."""
    from zoo.fronts.cli.read import run

    run(reading, testing, json)


@app.command()
def serve(
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any that is free.")] = 8350,
    browser: Annotated[bool, typer.Option(help="Whether to open the page.")] = True,
) -> None:
    """Open a page on this computer, on which to drop a spreadsheet and get its answer."""
    from zoo.fronts.page.server import serve

    serve(port, browser, terminal.say)


@app.command()
@grouped
def report(
    saved: Annotated[str, typer.Argument(metavar="FIT.nc", help="From 'zoo fit --save'.")],
    asking: flags.Asking,
    cover: flags.Cover,
    page: Annotated[
        Text,
        typer.Argument(metavar="[FILE]", help=".html, .docx or .xlsx; by default beside the fit."),
    ] = None,
    output: Annotated[
        Text,
        flag("The same as FILE.", ANSWER, "--output", "-o", "--report", metavar="FILE"),
    ] = None,
    overwrite: flags.Overwrite = False,
    json: flags.Json = False,
) -> None:
    """Write the report of a saved answer, with the numbers that were signed."""
    from zoo.fronts.cli.fit import Outputs, report

    page = output or page or str(Path(saved).with_suffix(".html"))
    report(saved, asking, Outputs(page, None, json, cover, overwrite))


@app.command()
@grouped
def compare(
    reading: flags.Reading,
    modelling: flags.Modelling,
    testing: flags.Testing,
    lifetimes: Annotated[
        Text, flag("Those to compare; by default all.", ANSWER, metavar="A,B,...")
    ] = None,
    seed: flags.Seed = None,
    draws: flags.Draws = None,
    json: flags.Json = False,
) -> None:
    """Rank the lifetimes on one data set by leave-one-out cross-validation."""
    from zoo.fronts.cli.compare import run

    run(reading, testing, modelling, lifetimes, seed, draws, json)


@app.command()
@grouped
def coverage(
    modelling: flags.Modelling,
    testing: flags.Testing,
    grouping: flags.Grouping,
    study: flags.Studying,
    running: flags.Running,
    truth: flags.Truth = None,
    json: flags.Json = False,
) -> None:
    """Check by simulation how often the bounds hold for a test plan."""
    from zoo.fronts.cli.study import run

    run(testing, modelling, grouping, running, truth, study, json)


@app.command()
@grouped
def plan(
    guessing: flags.Guessing,
    choosing: flags.Choosing,
    modelling: flags.Modelling,
    testing: flags.Testing,
    grouping: flags.Grouping,
    running: flags.Running,
    fraction: Annotated[float, flag("The B-life to be estimated; by default 0.1.", ANSWER)] = 0.1,
    level: flags.Level = 0.95,
    factor: Annotated[
        float | None, flag("Find the units that put the interval within this factor.", ANSWER)
    ] = None,
    ratio: Annotated[
        float | None, flag("With --factors: find the units that show this ratio of lives.", ANSWER)
    ] = None,
    plot: Annotated[
        Text,
        flag(
            "Draw precision against the low stress or the change time.", ANSWER, metavar="FILE.png"
        ),
    ] = None,
    overwrite: flags.Overwrite = False,
    json: flags.Json = False,
) -> None:
    """Assess a test plan, or with --stress-range choose the best."""
    from zoo.fronts.cli.plan import run

    run(
        testing,
        modelling,
        grouping,
        guessing,
        choosing,
        running,
        fraction,
        level,
        factor,
        ratio,
        plot,
        overwrite,
        json,
    )


@app.command()
@grouped
def demonstrate(
    reliability: Annotated[float, flag("The share that survives.", _CLAIM)],
    time: Annotated[float, flag("To this time.", _CLAIM)],
    shape: Annotated[float, flag("The Weibull shape, taken as known.", _CLAIM)],
    level: flags.Level = 0.95,
    failures: Annotated[int, flag("The most with which it is passed; by default 0.", _TEST)] = 0,
    units: Annotated[int | None, flag("Give this or --end-time.", _TEST)] = None,
    end_time: Annotated[float | None, flag("Give this or --units.", _TEST)] = None,
    true_life: Annotated[
        float | None, flag("The time at which the product truly has that reliability.", ANSWER)
    ] = None,
    json: flags.Json = False,
) -> None:
    """Size a test that shows a reliability."""
    from zoo.fronts.cli.plan import demonstrate

    demonstrate(reliability, time, shape, level, failures, units, end_time, true_life, json)


def main(arguments: list[str] | None = None) -> None:
    # Most of a run is importing, and the collector would walk every module many times over.
    gc.set_threshold(100_000)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # A user's label that the terminal's encoding lacks must not stop the answer.
            stream.reconfigure(errors="backslashreplace")
    try:
        # On Windows, Typer would put the folder's files in the place of a "*" among the values.
        app(arguments, prog_name="zoo", windows_expand_args=False)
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
