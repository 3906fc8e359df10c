"""The flags that several commands share, and their text turned into the library's values."""

import re
from typing import TYPE_CHECKING, Annotated, Any

import typer

from zoo.errors import DataError

if TYPE_CHECKING:
    from zoo.lifedata.data import LifeData
    from zoo.lifedata.plan import Plan

_PLAN, _MODEL, _FILE = "How the test was run", "The model", "Reading a file"
ANSWER, SAMPLER = "The answer", "The sampler"


def flag(text: str, panel: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(
        *names, help=text, rich_help_panel=panel, metavar=metavar, show_default=False
    )


Text = str | None
Source = Annotated[
    str, typer.Argument(metavar="DATA", help="A CSV, TSV or XLSX file, or a bundled set's name.")
]

ChangeTimes = Annotated[Text, flag("When the stress was changed.", _PLAN, metavar="T,T,...")]
Stresses = Annotated[
    Text, flag("The stress in each step, or each group.", _PLAN, metavar="S,S,...")
]
Units = Annotated[Text, flag("Units on test; one number a group.", _PLAN, metavar="N,...")]
EndTime = Annotated[float | None, flag("The test stopped at this time.", _PLAN)]
Failures = Annotated[int | None, flag("The test stopped at this failure.", _PLAN)]
Removals = Annotated[Text, flag("Survivors withdrawn at each failure.", _PLAN, metavar="N,N,...")]
IdealTime = Annotated[float | None, flag("Removals pause after this time.", _PLAN)]

Model = Annotated[Text, flag("One of those in 'zoo list'.", _MODEL, metavar="NAME")]
Prior = Annotated[Text, flag("One of the model's in 'zoo list'.", _MODEL, metavar="NAME")]
Lifetime = Annotated[
    Text,
    flag("weibull, lognormal, exponential or generalized_exponential.", _MODEL, metavar="NAME"),
]
Link = Annotated[
    Text, flag("power, log_linear, arrhenius_celsius or arrhenius_kelvin.", _MODEL, metavar="NAME")
]
UseStress = Annotated[float | None, flag("With --link, where life is wanted.", _MODEL)]
Acceleration = Annotated[Text, flag("The known factor at each change.", _MODEL, metavar="K,...")]
Components = Annotated[Text, flag("The causes, in order.", _MODEL, metavar="A,B,...")]
Ordered = Annotated[
    bool | None, flag("Whether each step must raise the rate.", _MODEL, "--ordered/--no-ordered")
]
Symmetric = Annotated[
    bool | None, flag("Whether all causes are masked alike.", _MODEL, "--symmetric/--no-symmetric")
]

Columns = Annotated[
    list[str] | None,
    flag(
        "A column's role: time, failed, censored, count, removed, causes, stress, start, after, "
        "failures or suspensions. ROLE= means none. May be repeated.",
        _FILE,
        "--column",
        "--columns",
        metavar="ROLE=NAME",
    ),
]
Sheet = Annotated[Text, flag("A workbook's sheet.", _FILE, metavar="NAME")]
Decimal = Annotated[Text, flag("The decimal mark: . or ,", _FILE, metavar="MARK")]
Delimiter = Annotated[Text, flag("What parts the columns; 'tab' for a tab.", _FILE, metavar="MARK")]
Encoding = Annotated[Text, flag("Such as cp1251.", _FILE, metavar="NAME")]
FailedValues = Annotated[
    list[str] | None, flag("Further words for a failure.", _FILE, metavar="WORD,...")
]
CensoredValues = Annotated[
    list[str] | None, flag("Further words for a survivor.", _FILE, metavar="WORD,...")
]

Fractions = Annotated[str, flag("The B-lives wanted; 0.1 is B10.", ANSWER, metavar="F,F,...")]
Times = Annotated[Text, flag("Mission times for reliability.", ANSWER, metavar="T,T,...")]
Level = Annotated[float, flag("The confidence level; by default 0.95.", ANSWER)]
Json = Annotated[bool, flag("Print one JSON object and nothing else.", ANSWER, "--json")]
Seed = Annotated[int | None, flag("Makes the run repeatable.", SAMPLER)]
Draws = Annotated[int, flag("From each chain; by default 1000.", SAMPLER)]

type Values = dict[str, Any]
"""A command's arguments by name."""


def numbers(name: str, text: str | None) -> list[float]:
    try:
        return [] if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise DataError(f"`{name}` needs numbers with commas between them, not {text!r}.") from None


def _words(texts: list[str] | None) -> list[str]:
    return [part.strip() for text in texts or () for part in text.split(",")]


def plan(values: Values, base: "Plan | None" = None) -> "Plan":
    """The plan that the flags describe, over what a bundled set already has."""
    from zoo.lifedata.censoring import AdaptiveProgressive, Progressive, TypeI, TypeII
    from zoo.lifedata.plan import Plan

    fields = dict(vars(base or Plan()))
    lists = ("change_times", "stresses", "units")
    fields |= {name: numbers(name, values[name]) for name in lists if values[name] is not None}
    endings = [name for name in ("end_time", "failures", "removals") if values[name] is not None]
    if len(endings) > 1:
        raise DataError(f"A test ends in one way: give `{endings[0]}` or `{endings[1]}`, not both.")
    if values["ideal_time"] is not None and endings != ["removals"]:
        raise DataError("`ideal_time` needs `removals`.")
    if endings == ["removals"]:
        removals: Any = numbers("removals", values["removals"])
        late = values["ideal_time"]
        fields["censoring"] = (
            Progressive(removals) if late is None else AdaptiveProgressive(removals, late)
        )
    elif endings:
        fields["censoring"] = (TypeI if endings == ["end_time"] else TypeII)(values[endings[0]])
    return Plan(**fields)


def keywords(values: Values) -> Values:
    """The factory's keywords that were given."""
    names = (
        "prior",
        "lifetime",
        "link",
        "use_stress",
        "acceleration",
        "components",
        "ordered",
        "symmetric",
    )
    given = {name: values[name] for name in names if values.get(name) is not None}
    if "acceleration" in given:
        given["acceleration"] = numbers("acceleration", given["acceleration"])
    if "components" in given:
        given["components"] = _words([given["components"]])
    return given


def pairs(name: str, texts: list[str], example: str) -> dict[str, str]:
    """From "a=1,b[x, y]=2,3" to each name's text."""
    found = {}
    for text in texts:
        for part in re.split(r",\s*(?=\w+(?:\[[^\]]*\])?\s*=)", text):
            key, equals, value = part.partition("=")
            if not equals or key.strip() in found:
                raise DataError(f"`{name}` takes each name once, as in {example}; not {text!r}.")
            found[key.strip()] = value.strip()
    return found


def data(values: Values) -> "tuple[LifeData, Values]":
    """The data, and a bundled set's entry in the index (empty for a file)."""
    from pathlib import Path

    from zoo.lifedata import datasets

    source = values["source"]
    reading = {name: values[name] for name in ("sheet", "decimal", "delimiter", "encoding")}
    if reading["delimiter"] in ("tab", r"\t"):
        reading["delimiter"] = "\t"
    reading |= {name: _words(values[name]) for name in ("failed_values", "censored_values")}
    columns = pairs("columns", values["columns"] or [], "time=Hours")
    reading["columns"] = {role: name or None for role, name in columns.items()}
    if source in datasets.index() and not Path(source).is_file():
        for name in filter(reading.get, reading):
            raise DataError(f"`{name}` is for reading a file, and {source} is a bundled set.")
        bundled = datasets.load(source)
        return bundled.replace(plan=plan(values, bundled.plan)), datasets.index()[source]
    if re.fullmatch(r"\w{1,100}", source) and not Path(source).exists():
        raise DataError(
            f"There is no file or bundled set {source!r}. The sets are "
            f"{', '.join(datasets.index())}."
        )
    from zoo.lifedata.reading.read import read

    return read(source, plan=plan(values), **reading), {}
