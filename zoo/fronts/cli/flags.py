"""The flags, in groups. A command takes each group as one typed object."""

import inspect
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, fields, is_dataclass
from typing import Annotated, Any, get_args

import typer

from zoo.models.common.lifetimes import FAMILIES
from zoo.reader import typed

_PLAN, _MODEL, _FILE = "How the test was run", "The model", "Reading a file"
_PARTS, _WEAR = "Many parts at once", "Readings of degradation"
COMMON, ANSWER, SAMPLER = "Most often wanted", "The answer", "The sampler"
Text = str | None
Texts = list[str] | None


def flag(text: str, panel: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(
        *names, help=text, rich_help_panel=panel, metavar=metavar, show_default=False
    )


def _number_in(parameter: inspect.Parameter) -> type | None:
    """Return ``int`` or ``float`` for a flag that takes one number."""
    hint = get_args(parameter.annotation)[0]
    return next((kind for kind in (int, float) if kind in (hint, *get_args(hint))), None)


def _left_as_text(parameter: inspect.Parameter) -> inspect.Parameter:
    """Keep Typer from reading a flag's number, which `zoo.reader.typed` does."""
    hint, option = get_args(parameter.annotation)
    if kind := _number_in(parameter):
        (option := copy(option)).parser = lambda text: text
        option.metavar = option.metavar or ("N" if kind is int else "NUMBER")
    return parameter.replace(annotation=Annotated[hint, option])


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """For Typer: the command, with each dataclass argument spread into its fields."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: each.annotation for name, each in own.items() if is_dataclass(each.annotation)
    }
    spread = [
        _left_as_text(each.replace(kind=inspect.Parameter.KEYWORD_ONLY))
        for name in own
        for each in (
            inspect.signature(groups[name]).parameters.values() if name in groups else [own[name]]
        )
    ]

    def run(**values: Any) -> None:
        for each in spread:
            if kind := _number_in(each):
                values[each.name] = typed.scalar(each.name, kind, values[each.name])
        made = {
            name: group(**{each.name: values.pop(each.name) for each in fields(group)})
            for name, group in groups.items()
        }
        command(**made, **values)

    run.__name__, run.__doc__ = command.__name__, command.__doc__
    run.__annotations__ = {each.name: each.annotation for each in spread}
    vars(run)["__signature__"] = inspect.Signature(spread)
    return run


Json = Annotated[bool, flag("Print one JSON object and nothing else.", ANSWER, "--json")]
Overwrite = Annotated[
    bool, flag("Replace a file that is not this program's unchanged output.", ANSWER, "--overwrite")
]
Seed = Annotated[int | None, flag("By default a fixed one, so every run is the same.", SAMPLER)]
Draws = Annotated[
    int | None, flag("From each chain; by default 1000, thinned from more if need be.", SAMPLER)
]
Fractions = Annotated[str, flag("The B-lives wanted; 0.1 is B10.", ANSWER, metavar="F,F,...")]
Level = Annotated[float, flag("The confidence level; by default 0.95.", ANSWER)]
Truth = Annotated[
    Texts, flag("As in rate=2,tampering=0.5,0.5.", "True values", metavar="NAME=VALUE,...")
]


@dataclass(frozen=True)
class Reading:
    source: Annotated[
        str,
        typer.Argument(
            metavar="DATA",
            help="A CSV, TSV, XLSX, XLS or ODS file; - for standard input; or a bundled set.",
        ),
    ]
    columns: Annotated[
        Texts,
        flag(
            "Say what a column is, as in time=Hours, failed=Status, stress=Volts or "
            "factors=Design. "
            "ROLE= means that there is none. May be repeated.",
            COMMON,
            "--column",
            "--columns",
            metavar="ROLE=NAME",
        ),
    ] = None
    layout: Annotated[
        Text,
        flag(
            "What a row is: units, readouts, wide, dates or triangle. Nothing is then guessed, "
            "and only the columns that you name are used. Or readings, for a degradation test.",
            _FILE,
            metavar="WORD",
        ),
    ] = None
    sheet: Annotated[Text, flag("A workbook's sheet.", _FILE, metavar="NAME")] = None
    header_row: Annotated[int | None, flag("The header's row, from 1.", _FILE)] = None
    range: Annotated[Text, flag("The cells to read.", _FILE, metavar="A5:C20")] = None
    hidden: Annotated[Text, flag("keep or skip a sheet's hidden rows.", _FILE, metavar="WORD")] = (
        None
    )
    decimal: Annotated[Text, flag("The decimal mark: . or ,", _FILE, metavar="MARK")] = None
    delimiter: Annotated[
        Text, flag("What parts the columns; 'tab' for a tab.", _FILE, metavar="MARK")
    ] = None
    encoding: Annotated[Text, flag("Such as cp1251.", _FILE, metavar="NAME")] = None
    failed_values: Annotated[
        Texts, flag("Further words for a failure.", _FILE, metavar="WORD,...")
    ] = None
    censored_values: Annotated[
        Texts, flag("Further words for a survivor.", _FILE, metavar="WORD,...")
    ] = None
    left_values: Annotated[
        Texts, flag("Words for a failure before the time.", _FILE, metavar="WORD,...")
    ] = None
    interval_values: Annotated[
        Texts, flag("Words for a failure between two times.", _FILE, metavar="WORD,...")
    ] = None
    as_of: Annotated[Text, flag("When the records close.", _FILE, metavar="YYYY-MM-DD")] = None
    date_order: Annotated[Text, flag("dmy or mdy.", _FILE, metavar="ORDER")] = None
    readouts: Annotated[
        Text, flag("Rows of counts are one_lot, separate or exact.", _FILE, metavar="WORD")
    ] = None
    in_service: Annotated[
        Text,
        flag(
            "When in its period a shipment began life: spread (the default), start or end.",
            _FILE,
            metavar="WORD",
        ),
    ] = None
    at_zero: Annotated[
        Text,
        flag("Failures at time 0: omit, or a time that they came before.", _FILE, metavar="WHAT"),
    ] = None
    transpose: Annotated[
        bool | None,
        flag("Whether the units run across the page.", _FILE, "--transpose/--no-transpose"),
    ] = None
    stack: Annotated[
        Text,
        flag(
            "Put blocks of N columns one under another; or 'down' to join tables that are so "
            "already.",
            _FILE,
            metavar="N",
        ),
    ] = None
    marked: Annotated[
        Text,
        flag(
            "What colour or other formatting marks: survived, failed, skip or nothing.",
            _FILE,
            metavar="WORD",
        ),
    ] = None
    open_values: Annotated[
        Texts,
        flag(
            "What stands for no failure in place of a time, such as 999999.",
            _FILE,
            metavar="VALUE,...",
        ),
    ] = None
    sudden_death: Annotated[
        Text,
        flag(
            "Each row is the first failure among so many units; or that number's column.",
            _FILE,
            metavar="N",
        ),
    ] = None
    multiplier: Annotated[float | None, flag("Multiply each time by this.", _FILE)] = None
    summed: Annotated[
        bool | None, flag("Each time is summed over its row's units.", _FILE, "--summed")
    ] = None
    only: Annotated[Texts, flag("Just these rows.", _FILE, metavar="COLUMN=LABEL")] = None
    other_text: Annotated[Text, flag("ignore titles and footnotes.", _FILE, metavar="WORD")] = None
    stopped: Annotated[
        Text, flag("withdrawn, if a unit's readings stop.", _FILE, metavar="WORD")
    ] = None
    time_unit: Annotated[Text, flag("Such as h.", _FILE, metavar="UNIT")] = None
    without_stress: Annotated[
        Text, flag("Leave out the rows at this stress.", _FILE, metavar="S")
    ] = None


@dataclass(frozen=True)
class Testing:
    change_times: Annotated[
        Text, flag("When the stress was changed.", _PLAN, metavar="T,T,...")
    ] = None
    stresses: Annotated[
        Text, flag("In each step or group; for several, a=1,2,b=3,4.", _PLAN, metavar="S,S,...")
    ] = None
    profiles: Annotated[
        Text, flag("A table of points: profile, time and each stress.", _PLAN, metavar="FILE")
    ] = None
    stress_unit: Annotated[
        Text, flag("Such as V; for several, a=°C,b=V.", _PLAN, metavar="UNIT")
    ] = None
    stress_name: Annotated[Text, flag("What to call a lone stress.", _PLAN, metavar="NAME")] = None
    units: Annotated[Text, flag("Units on test; one number a group.", _PLAN, metavar="N,...")] = (
        None
    )
    end_time: Annotated[float | None, flag("The test stopped at this time.", _PLAN)] = None
    failures: Annotated[int | None, flag("The test stopped at this failure.", _PLAN)] = None
    removals: Annotated[
        Text, flag("Survivors withdrawn at each failure.", _PLAN, metavar="N,N,...")
    ] = None
    ideal_time: Annotated[float | None, flag("Removals pause after this time.", _PLAN)] = None
    inspections: Annotated[
        Text, flag("Failures are found only at these times.", _PLAN, metavar="T,T,...")
    ] = None
    entries: Annotated[Text, flag("Each unit's age at entry.", _PLAN, metavar="T,T,...")] = None


@dataclass(frozen=True)
class Grouping:
    factors: Annotated[
        Texts,
        flag("Spread the units over levels, as in design=Old,New.", _PLAN, metavar="NAME=A,B,..."),
    ] = None
    lots: Annotated[int | None, flag("Spread the units over so many lots.", _PLAN)] = None


@dataclass(frozen=True)
class Modelling:
    model: Annotated[Text, flag("One of those in 'zoo list'.", _MODEL, metavar="NAME")] = None
    prior: Annotated[Text, flag("One of the model's in 'zoo list'.", _MODEL, metavar="NAME")] = None
    lifetime: Annotated[
        Text,
        flag(
            f"The distribution of life: {', '.join(FAMILIES)}. By default weibull; for readings, "
            "lognormal.",
            COMMON,
            metavar="NAME",
        ),
    ] = None
    link: Annotated[
        Text,
        flag(
            "How stress shortens life: arrhenius or eyring for a temperature (add _celsius or "
            "_kelvin if it has no unit), power, log_linear or reciprocal. For several stresses, "
            "HEADER=LINK,...",
            COMMON,
            metavar="NAME",
        ),
    ] = None
    use_stress: Annotated[
        Text,
        flag(
            "The stress at which life is wanted. For several, or a factor's level, HEADER=S,...",
            COMMON,
            metavar="S",
        ),
    ] = None
    formula: Annotated[
        Text,
        flag(
            'In place of --link: what life depends on, as in "power(volts) + design + (1 | lot)".',
            COMMON,
            metavar="TEXT",
        ),
    ] = None
    limit: Annotated[
        Text,
        flag(
            "The table holds readings, and a unit has failed at this one.", _WEAR, metavar="NUMBER"
        ),
    ] = None
    change: Annotated[
        Text, flag("Or at this change from its start, as in -30% or 0.5.", _WEAR, metavar="AMOUNT")
    ] = None
    start: Annotated[
        Text,
        flag("The reading of a new unit, if none was taken at time 0.", _WEAR, metavar="NUMBER"),
    ] = None
    path: Annotated[
        Text, flag("plain, log or reciprocal; by default the likeliest.", _WEAR, metavar="NAME")
    ] = None
    shape_formula: Annotated[
        Text, flag('What the shape depends on, as in "power(volts)".', _MODEL, metavar="TEXT")
    ] = None
    known: Annotated[
        Texts,
        flag(
            "Values or ranges that you know, as in slope=0.7,shape=1.5..3.",
            _MODEL,
            metavar="LABEL=VALUE,...",
        ),
    ] = None
    threshold: Annotated[
        bool | None, flag("No unit fails before some age.", _MODEL, "--threshold/--no-threshold")
    ] = None
    mixture: Annotated[int | None, flag("2 for weak and strong units.", _MODEL)] = None
    shape: Annotated[Text, flag("The shape, if known.", _MODEL, metavar="NUMBER")] = None
    limited: Annotated[
        bool | None,
        flag("Only a share of the units can ever fail.", _MODEL, "--limited/--no-limited"),
    ] = None
    acceleration: Annotated[
        Text, flag("The known factor at each change.", _MODEL, metavar="K,...")
    ] = None
    components: Annotated[Text, flag("The causes, in order.", _MODEL, metavar="A,B,...")] = None
    ordered: Annotated[
        bool | None,
        flag("Whether more stress must shorten life.", _MODEL, "--ordered/--no-ordered"),
    ] = None
    unordered: Annotated[
        Text, flag("The stresses that may act either way.", _MODEL, metavar="A,B,...")
    ] = None
    symmetric: Annotated[
        bool | None,
        flag("Whether all causes are masked alike.", _MODEL, "--symmetric/--no-symmetric"),
    ] = None


@dataclass(frozen=True)
class Fitting:
    like: Annotated[
        Text,
        flag("Repeat a saved answer's reading, model and question.", ANSWER, metavar="FIT.nc"),
    ] = None
    method: Annotated[
        Text,
        flag(
            "nuts (the default), exact, mle or lindley; or binomial, for no model.",
            ANSWER,
            metavar="NAME",
        ),
    ] = None
    bounds: Annotated[
        Text, flag("Of maximum likelihood: wald or profile.", ANSWER, metavar="NAME")
    ] = None
    seed: Seed = None
    draws: Draws = None
    chains: Annotated[int | None, flag("By default 4.", SAMPLER)] = None
    tune: Annotated[int | None, flag("Tuning steps; by default 400.", SAMPLER)] = None
    target_accept: Annotated[float | None, flag("Nearer 1 takes smaller steps.", SAMPLER)] = None


@dataclass(frozen=True)
class Asking:
    require: Annotated[
        Text,
        flag(
            'A requirement to judge, in quotes: "B1 >= 10 years", "R(87600) >= 99%", '
            '"MTTF >= 1e6" or "FIT <= 100".',
            COMMON,
            metavar="TEXT",
        ),
    ] = None
    solve_for: Annotated[
        Text,
        flag(
            "Find the harshest value of this stress that meets it; 'stress' for a lone one.",
            ANSWER,
            metavar="NAME",
        ),
    ] = None
    components_too: Annotated[
        bool, flag("Also sign the life from each cause alone.", ANSWER, "--components-too")
    ] = False
    fractions: Annotated[
        Text,
        flag(
            "The B-lives wanted, as shares failed; by default 0.1,0.5 for B10 and B50.",
            COMMON,
            metavar="F,F,...",
        ),
    ] = None
    times: Annotated[
        Text, flag("Mission times at which reliability is wanted.", ANSWER, metavar="T,T,...")
    ] = None
    level: Annotated[float | None, flag("The confidence level; by default 0.95.", COMMON)] = None
    details: Annotated[
        bool, flag("Also print intervals, rivals, parameters and each check.", COMMON, "--details")
    ] = False
    age: Annotated[
        float | None, flag("Give the life that remains to a unit of this age.", ANSWER)
    ] = None
    use_profile: Annotated[
        Text,
        flag(
            "Give life under this use: a table of time and each stress, or of shares and each "
            'stress; or a mission typed as "90% at 60, 10% at 110".',
            ANSWER,
            "--use-profile",
            "--mission",
            metavar="FILE",
        ),
    ] = None
    duty_cycle: Annotated[
        bool, flag("That history repeats.", ANSWER, "--duty-cycle", "--repeat")
    ] = False
    rivals: Annotated[
        Text,
        flag(
            "Other lifetimes to allow for; by default weibull,lognormal,loglogistic.",
            ANSWER,
            metavar="A,B,...",
        ),
    ] = None
    no_rivals: Annotated[
        bool, flag("Sign the bound of the lifetime named alone.", ANSWER, "--no-rivals")
    ] = False
    horizon: Annotated[
        Text,
        flag(
            "Predict a new unit's life, and the survivors' failures within each further time.",
            ANSWER,
            metavar="T,T,...",
        ),
    ] = None
    check: Annotated[
        bool | None,
        flag("Whether to test the model against the data.", ANSWER, "--check/--no-check"),
    ] = None
    calibrate: Annotated[
        bool | None,
        flag("Whether to calibrate the lower bounds.", ANSWER, "--calibrate/--no-calibrate"),
    ] = None
    strict: Annotated[
        bool, flag("Exit with 3 on any warning, or any verdict but shown.", ANSWER, "--strict")
    ] = False


@dataclass(frozen=True)
class Splitting:
    by: Annotated[
        Text,
        flag(
            "Fit each part that this column names, or with 'sheet' each sheet. --report then "
            "writes their table, as .csv or .xlsx.",
            _PARTS,
            metavar="COLUMN",
        ),
    ] = None
    jobs: Annotated[int | None, flag("Processes on this machine.", _PARTS)] = None
    scheduler: Annotated[Text, flag("A Dask scheduler.", _PARTS, metavar="ADDRESS")] = None


@dataclass(frozen=True)
class Cover:
    title: Annotated[Text, flag("The report's title.", ANSWER, metavar="TEXT")] = None
    detail: Annotated[
        Texts,
        flag(
            "A line for its top, as in Part=K3-110. May be repeated.", ANSWER, metavar="NAME=TEXT"
        ),
    ] = None


@dataclass(frozen=True)
class Running:
    replicates: Annotated[int, flag("Simulated tests; by default 1000.", "The study")] = 1000
    jobs: Annotated[int | None, flag("Processes on this machine.", "The study")] = None
    scheduler: Annotated[Text, flag("A Dask scheduler.", "The study", metavar="ADDRESS")] = None
    seed: Seed = None


@dataclass(frozen=True)
class Studying:
    method: Annotated[
        Text,
        flag(
            "exact, nuts, batch, calibrated, mle, profile, lindley or sum.",
            "The study",
            metavar="NAME",
        ),
    ] = None
    levels: Annotated[
        str, flag("The quantiles; by default 0.05,0.95.", "The study", metavar="P,P,...")
    ] = "0.05,0.95"
    fractions: Fractions = "0.1"
    min_step_failures: Annotated[int, flag("Discard tests with fewer in a step.", "The study")] = 0
    scale: Annotated[str, flag("Of Wald bounds: log or natural.", "The study", metavar="NAME")] = (
        "log"
    )


@dataclass(frozen=True)
class Guessing:
    truth: Truth = None
    fit: Annotated[
        Text, flag("An earlier fit, from 'zoo fit --save'.", "True values", metavar="FIT.nc")
    ] = None
    failing: Annotated[
        Text,
        flag(
            "The share failing at two stresses, as in 50=0.001,120=0.9; --shape is then a guess.",
            "True values",
            metavar="S=P,S=P",
        ),
    ] = None
    by: Annotated[
        float | None, flag("The time for --failing; by default the end time.", "True values")
    ] = None


@dataclass(frozen=True)
class Choosing:
    stress_range: Annotated[
        Text,
        flag("Choose the best plan within these stresses.", "Choosing a plan", metavar="LOW,HIGH"),
    ] = None
    steps: Annotated[bool, flag("Two steps, in place of groups.", "Choosing a plan", "--steps")] = (
        False
    )
    levels: Annotated[int, flag("Groups: 2 (the default) or 3.", "Choosing a plan")] = 2
    middle_share: Annotated[
        float, flag("Of the units, with 3; by default 0.2.", "Choosing a plan")
    ] = 0.2
    low_stress: Annotated[float | None, flag("Fix the lowest stress.", "Choosing a plan")] = None
    min_failures: Annotated[
        float, flag("The least expected at each stress.", "Choosing a plan")
    ] = 0
