"""The flags' text, turned once into the library's values."""

import re
import sys
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from zoo.cli import flags
from zoo.errors import DataError
from zoo.lifedata import datasets
from zoo.lifedata.censoring import AdaptiveProgressive, Progressive, TypeI, TypeII
from zoo.lifedata.data import LifeData
from zoo.lifedata.plan import Plan
from zoo.models import catalogue
from zoo.reporting.results import Question

_GENERAL_ONLY = {"lifetime", "link", "use_stress", "shape", "limited"}


def numbers(name: str, text: str | None) -> list[float]:
    try:
        return [] if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise DataError(f"`{name}` needs numbers with commas between them, not {text!r}.") from None


def one_or_more(name: str, text: str) -> float | list[float]:
    found = numbers(name, text)
    return found[0] if len(found) == 1 else found


def words(texts: list[str] | None) -> list[str]:
    return [part.strip() for text in texts or () for part in text.split(",")]


def _pairs(name: str, texts: list[str]) -> list[tuple[str, str]]:
    """From "a=1,b[x, y]=2,3" to each name and its text."""
    parts = [
        part for text in texts for part in re.split(r",\s*(?=[^,=\[\]]+(?:\[[^\]]*\])?\s*=)", text)
    ]
    if not all("=" in part for part in parts):
        raise DataError(f"`{name}` takes NAME=VALUE, with commas between; not {','.join(texts)!r}.")
    return [
        (key.strip(), value.strip()) for key, _, value in (part.partition("=") for part in parts)
    ]


def pairs(name: str, texts: list[str]) -> dict[str, str]:
    found = _pairs(name, texts)
    if len(dict(found)) < len(found):
        raise DataError(f"`{name}` takes each name once; not {','.join(texts)!r}.")
    return dict(found)


def by_name(name: str, text: str, parse: Any) -> Any:
    """One value, or several as NAME=VALUE."""
    return (
        {key: parse(name, value) for key, value in pairs(name, [text]).items()}
        if "=" in text
        else parse(name, text)
    )


def _as_text(_: str, text: str) -> str:
    return text


def given(group: Any) -> dict[str, Any]:
    """The flags of a group that are not at their defaults."""
    return {
        each.name: getattr(group, each.name)
        for each in fields(group)
        if getattr(group, each.name) not in (each.default, [])
    }


def spelled(*groups: Any) -> list[str]:
    """The same, as words of a command."""
    found: list[str] = []
    for name, value in (pair for group in groups for pair in given(group).items()):
        option = "column" if name == "columns" else name.replace("_", "-")
        if isinstance(value, bool):
            found.append(f"--{'' if value else 'no-'}{option}")
        for each in (
            () if isinstance(value, bool) else value if isinstance(value, list) else [value]
        ):
            found += (
                [each]
                if name == "source"
                else [
                    f"--{option}",
                    str(each).removesuffix(".0") if isinstance(each, float) else str(each),
                ]
            )
    return found


def plan(testing: flags.Testing, base: Plan | None = None) -> Plan:
    """The plan that the flags describe, over what a bundled set already has."""
    said, found = given(testing), dict(vars(base or Plan()))
    if testing.profiles:
        from zoo.reading.profiles import read_profiles

        found |= {
            name: value for name, value in vars(read_profiles(testing.profiles)).items() if value
        }
    found |= {
        name: numbers(name, said[name])
        for name in said.keys() & {"change_times", "units", "inspections", "entries"}
    }
    found |= {
        name: by_name(name, said[name], parse)
        for name, parse in (("stresses", numbers), ("stress_unit", _as_text))
        if name in said
    }
    found["stress_name"] = testing.stress_name or found["stress_name"]
    endings = [name for name in ("end_time", "failures", "removals") if name in said]
    if len(endings) > 1:
        raise DataError(f"A test ends in one way: give `{endings[0]}` or `{endings[1]}`, not both.")
    if testing.ideal_time is not None and endings != ["removals"]:
        raise DataError("`ideal_time` needs `removals`.")
    if endings == ["removals"]:
        removals: Any = numbers("removals", testing.removals)
        late = testing.ideal_time
        found["censoring"] = (
            Progressive(removals) if late is None else AdaptiveProgressive(removals, late)
        )
    elif endings:
        found["censoring"] = (TypeI if endings == ["end_time"] else TypeII)(said[endings[0]])
    return Plan(**found)


def keywords(modelling: flags.Modelling) -> dict[str, Any]:
    """The factory's keywords that were given."""
    found = {name: value for name, value in given(modelling).items() if name != "model"}
    for name, parse in (
        ("link", _as_text),
        ("use_stress", one_or_more),
        ("shape", one_or_more),
        ("acceleration", numbers),
    ):
        if name in found:
            found[name] = by_name(name, found[name], parse)
    if "components" in found:
        found["components"] = words([found["components"]])
    return found


def truth(texts: list[str] | None) -> dict[str, Any]:
    return {name: one_or_more("truth", text) for name, text in pairs("truth", texts or []).items()}


def question(asking: flags.Asking) -> Question:
    fractions, times = numbers("fractions", asking.fractions), numbers("times", asking.times)
    return Question.of(
        fractions, times, asking.level, asking.horizon, asking.check, asking.calibrate
    )


@dataclass(frozen=True)
class Subject:
    """Some data, and the model that is asked for or that suits them."""

    data: LifeData
    model: str
    keywords: dict[str, Any]
    chosen: bool
    """Whether the model was picked for the user."""

    @classmethod
    def of(
        cls,
        reading: flags.Reading,
        testing: flags.Testing,
        modelling: flags.Modelling,
        *,
        general: bool = False,
    ) -> "Subject":
        said = keywords(modelling)
        data, entry = _data(reading, testing, said.get("link"))
        if reading.without_stress is not None:
            data = data.without_stress(
                by_name("without_stress", reading.without_stress, one_or_more)
            )
        usual = modelling.model or entry.get("model", "")
        chosen = not modelling.model and (not usual or general or bool(said.keys() & _GENERAL_ONLY))
        name = catalogue.general(data, said) if chosen else usual
        same = name == entry.get("model")
        return cls(
            data, name, entry.get("options", {}) | said if same else said, chosen and not same
        )


def _data(
    reading: flags.Reading, testing: flags.Testing, link: Any
) -> tuple[LifeData, dict[str, Any]]:
    """The data, and a bundled set's entry in the index (empty for a file)."""
    source = reading.source
    options = {
        name: value
        for name, value in given(reading).items()
        if name not in ("source", "without_stress")
    }
    if source in datasets.index() and not Path(source).is_file():
        for name in options.keys() - {"time_unit"}:
            raise DataError(f"`{name}` is for reading a file, and {source} is a bundled set.")
        bundled = datasets.load(source)
        return bundled.replace(plan=plan(testing, bundled.plan), **options), datasets.index()[
            source
        ]
    if re.fullmatch(r"\w{1,100}", source) and not Path(source).exists():
        raise DataError(
            f"There is no file or bundled set {source!r}. The sets are "
            f"{', '.join(datasets.index())}."
        )
    from zoo.reading.read import read

    options |= {name: words(value) for name, value in options.items() if name.endswith("_values")}
    if reading.delimiter in ("tab", r"\t"):
        options["delimiter"] = "\t"
    if reading.at_zero not in (None, "omit"):
        options["at_zero"] = one_or_more("at_zero", options["at_zero"])
    options["columns"], found = _columns(reading.columns or []), plan(testing)
    if isinstance(link, dict) and not (found.profiles or found.change_times):
        options["columns"].setdefault("stress", list(link))
    if source == "-" and sys.stdin is None:
        raise DataError("There is no standard input to read.")
    opened = getattr(sys.stdin, "buffer", sys.stdin) if source == "-" else source
    data = read(opened, plan=found, stress_unit=found.stress_unit, **options)
    changes = {"name": "standard input"} if source == "-" else {}
    changes |= {"stress_name": testing.stress_name} if testing.stress_name else {}
    return data.replace(**changes) if changes else data, {}


def _columns(texts: list[str]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for role, name in _pairs("columns", texts):
        if role in found and role not in ("stress", "ignore"):
            raise DataError(f"`columns` takes each role once, and has {role} twice.")
        earlier = found.get(role)
        found[role] = (
            name or None
            if earlier is None
            else [*(earlier if isinstance(earlier, list) else [earlier]), name]
        )
    return found
