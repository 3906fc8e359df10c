"""The command `zoo`. Its flags are declared here; the work is imported only when asked for."""

import gc
import sys
from typing import Annotated

import typer

import zoo
from zoo.cli import options as o
from zoo.cli import terminal, wording
from zoo.errors import DataError, ImproperPosteriorError

USER_ERROR = 2
_STUDY = "The study"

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
    from zoo.lifedata import datasets
    from zoo.models import catalogue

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
def fit(
    source: o.Source,
    model: o.Model = None,
    prior: o.Prior = None,
    lifetime: o.Lifetime = None,
    link: o.Link = None,
    use_stress: o.UseStress = None,
    acceleration: o.Acceleration = None,
    components: o.Components = None,
    ordered: o.Ordered = None,
    symmetric: o.Symmetric = None,
    change_times: o.ChangeTimes = None,
    stresses: o.Stresses = None,
    units: o.Units = None,
    end_time: o.EndTime = None,
    failures: o.Failures = None,
    removals: o.Removals = None,
    ideal_time: o.IdealTime = None,
    method: Annotated[
        str, o.flag("nuts (the default), exact, mle or lindley.", o.ANSWER, metavar="NAME")
    ] = "nuts",
    fractions: o.Fractions = "0.1,0.5",
    times: o.Times = None,
    level: o.Level = 0.95,
    report: Annotated[
        o.Text, o.flag("Write an HTML report.", o.ANSWER, metavar="FILE.html")
    ] = None,
    save: Annotated[o.Text, o.flag("Save the fit as netCDF.", o.ANSWER, metavar="FILE.nc")] = None,
    json: o.Json = False,
    columns: o.Columns = None,
    sheet: o.Sheet = None,
    decimal: o.Decimal = None,
    delimiter: o.Delimiter = None,
    encoding: o.Encoding = None,
    failed_values: o.FailedValues = None,
    censored_values: o.CensoredValues = None,
    seed: o.Seed = None,
    draws: o.Draws = 1000,
    chains: Annotated[int | None, o.flag("By default 4.", o.SAMPLER)] = None,
    tune: Annotated[int | None, o.flag("Tuning steps; by default 400.", o.SAMPLER)] = None,
    target_accept: Annotated[
        float | None, o.flag("Nearer 1 takes smaller steps.", o.SAMPLER)
    ] = None,
) -> None:
    """Fit a model to a life test, and print life with its bounds."""
    values = dict(locals())
    from zoo.cli.fit import fit

    fit(values)


@app.command()
def report(
    saved: Annotated[str, typer.Argument(metavar="FIT.nc", help="From 'zoo fit --save'.")],
    page: Annotated[
        o.Text, typer.Argument(metavar="[FILE.html]", help="By default, beside the fit.")
    ] = None,
    output: Annotated[
        o.Text,
        o.flag(
            "The same as FILE.html.", o.ANSWER, "--output", "-o", "--report", metavar="FILE.html"
        ),
    ] = None,
    fractions: o.Fractions = "0.1,0.5",
    times: o.Times = None,
    level: o.Level = 0.95,
) -> None:
    """Write the HTML report of a saved fit."""
    values = dict(locals())
    from zoo.cli.fit import report

    report(values)


@app.command()
def compare(
    source: o.Source,
    lifetimes: Annotated[
        o.Text, o.flag("Those to compare; by default all.", o.ANSWER, metavar="A,B,...")
    ] = None,
    json: o.Json = False,
    model: o.Model = None,
    prior: o.Prior = None,
    link: o.Link = None,
    use_stress: o.UseStress = None,
    components: o.Components = None,
    change_times: o.ChangeTimes = None,
    stresses: o.Stresses = None,
    units: o.Units = None,
    end_time: o.EndTime = None,
    failures: o.Failures = None,
    removals: o.Removals = None,
    ideal_time: o.IdealTime = None,
    columns: o.Columns = None,
    sheet: o.Sheet = None,
    decimal: o.Decimal = None,
    delimiter: o.Delimiter = None,
    encoding: o.Encoding = None,
    failed_values: o.FailedValues = None,
    censored_values: o.CensoredValues = None,
    seed: o.Seed = None,
    draws: o.Draws = 1000,
) -> None:
    """Rank the lifetimes on one data set by leave-one-out cross-validation."""
    values = dict(locals())
    from zoo.cli.compare import compare

    compare(values)


@app.command()
def coverage(
    model: Annotated[str, o.flag("One of those in 'zoo list'.", _STUDY, metavar="NAME")],
    truth: Annotated[
        list[str], o.flag("As in rate=2,tampering=0.5,0.5.", _STUDY, metavar="NAME=VALUE,...")
    ],
    method: Annotated[
        o.Text, o.flag("exact, nuts, mle, lindley or sum.", _STUDY, metavar="NAME")
    ] = None,
    replicates: Annotated[int, o.flag("By default 1000.", _STUDY)] = 1000,
    levels: Annotated[
        str, o.flag("The quantiles; by default 0.05,0.95.", _STUDY, metavar="P,P,...")
    ] = "0.05,0.95",
    min_step_failures: Annotated[int, o.flag("Discard tests with fewer in a step.", _STUDY)] = 0,
    scale: Annotated[
        str, o.flag("Of Wald bounds: log or natural.", _STUDY, metavar="NAME")
    ] = "log",
    jobs: Annotated[int | None, o.flag("Processes on this machine.", _STUDY)] = None,
    scheduler: Annotated[o.Text, o.flag("A Dask scheduler.", _STUDY, metavar="ADDRESS")] = None,
    seed: o.Seed = None,
    fractions: o.Fractions = "0.1",
    json: o.Json = False,
    prior: o.Prior = None,
    lifetime: o.Lifetime = None,
    link: o.Link = None,
    use_stress: o.UseStress = None,
    acceleration: o.Acceleration = None,
    components: o.Components = None,
    ordered: o.Ordered = None,
    symmetric: o.Symmetric = None,
    change_times: o.ChangeTimes = None,
    stresses: o.Stresses = None,
    units: o.Units = None,
    end_time: o.EndTime = None,
    failures: o.Failures = None,
    removals: o.Removals = None,
    ideal_time: o.IdealTime = None,
) -> None:
    """Check by simulation how often the bounds hold for a test plan."""
    values = dict(locals())
    from zoo.cli.study import run

    run(values)


def main(arguments: list[str] | None = None) -> None:
    # Most of a run is importing, and the collector would walk every module many times over.
    gc.set_threshold(100_000)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # A label that the terminal's encoding lacks must not stop the answer.
            stream.reconfigure(errors="replace")
    try:
        app(arguments, prog_name="zoo")
    except (DataError, ImproperPosteriorError) as error:
        terminal.say(f"Error: {wording.plain(str(error))}", "red", aside=True)
        sys.exit(USER_ERROR)
