"""Between the fields of the page and the keywords of `zoo.fit`."""

import io
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from zoo import typed, wording
from zoo.engine.model import Keywords
from zoo.errors import DataError
from zoo.lifedata.data import LifeData
from zoo.lifedata.mission import Mission
from zoo.lifedata.stresses import temperature
from zoo.messages import Message
from zoo.profile_files import ProfileOfUse
from zoo.regression import formula as formulas
from zoo.regression.formula import Formula, Piece
from zoo.regression.links import LINKS
from zoo.regression.setting import Setting

type Fields = Mapping[str, str]

OF_READING = (
    "units",
    "end_time",
    "inspections",
    "as_of",
    "in_service",
    "sudden_death",
    "open_values",
    "time_unit",
    "stress_unit",
)
_AS_TYPED = (
    "require",
    "solve_for",
    "by",
    "lifetime",
    "times",
    "age",
    "horizon",
    "change_times",
    "stresses",
    "known",
    "formula",
    "shape_formula",
    "unordered",
    "without_stress",
    "model",
    "prior",
)
_NUMBERS = ("end_time", "age")
_TICKED = {
    "limited": True,
    "threshold": True,
    "mixture": 2,
    "ordered": False,
    "components_too": True,
}
# A menu's value is a link, and may go on to name the law that it is part of.
_FREQUENCY = "power:frequency"


class FieldError(DataError):
    def __init__(self, field: str, message: str) -> None:
        super().__init__(message)
        self.field = field


def _number(field: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise FieldError(
            field, f"This needs a number, with a point for any decimals; not {text!r}."
        ) from None


def as_typed(fields: Fields, names: tuple[str, ...]) -> Keywords:
    """Those that are filled in, each of which is named for its keyword."""
    keywords = {}
    for name in (name for name in names if fields.get(name, "").strip()):
        text = fields[name].strip()
        try:
            keywords[name] = _number(name, text) if name in _NUMBERS else typed.value(name, text)
        except DataError as error:
            raise FieldError(name, Message(error)) from None
    return keywords


def _mission(text: str) -> Mission:
    """As it is typed, or as cells that were pasted. It is never taken for a path."""
    try:
        mission = typed.mission("use_profile", text)
        found = mission or ProfileOfUse.of(io.StringIO(text), False).profile
    except DataError as error:
        raise FieldError("use_profile", Message(error)) from None
    if not isinstance(found, Mission):
        raise FieldError("use_profile", "This needs shares of life, as in 90% at 60, 10% at 110.")
    return found


def _shares(fields: Fields, name: str) -> list[float]:
    """From percentages."""
    numbers = [
        _number(name, text.strip().rstrip("%").lstrip("Bb"))
        for text in fields.get(name, "").split(",")
    ]
    if not all(0 < number < 100 for number in numbers):
        raise FieldError(name, "This needs a percentage, above 0 and below 100.")
    return [float(Decimal(repr(number)) / 100) for number in numbers]


@dataclass(frozen=True)
class Form:
    """For one set of data. The stresses and the factors go by their places, from 0."""

    data: LifeData
    usual: Keywords
    """A bundled set's own keywords."""
    is_bundled: bool = False
    has_sheets: bool = False

    @property
    def setting(self) -> Setting:
        return Setting.of_data(self.data)

    @property
    def stresses(self) -> tuple[str, ...]:
        """With none in the data, the one that steps would give."""
        return self.setting.stress_names or ("stress",)

    @property
    def splits(self) -> list[tuple[str, str]]:
        """The ways to tell one part from another, for a menu."""
        by_sheet = [("sheet", "Each sheet")] if self.has_sheets else []
        return [(name, f"Each {name}") for name in self.data.factors] + by_sheet

    def _usual_link(self, at: int) -> str:
        setting, name = self.setting, self.stresses[at]
        if name not in setting.varied or self.data.plan.change_times or setting.tested is None:
            return ""
        if temperature(setting.unit(name)):
            return "arrhenius"
        return "power" if np.min(setting.tested[:, at]) > 0 else "log_linear"

    def defaults(self) -> dict[str, str]:
        links = {f"link-{at}": self._usual_link(at) for at in range(len(self.stresses))}
        return {"fractions": "10, 50", "level": "95"} | links | self.fields(self.usual)

    def fields(self, keywords: Keywords) -> dict[str, str]:
        """The values that some keywords, such as a remedy's, give to the fields."""
        fields = {}
        for name, value in keywords.items():
            if name == "known":
                # The field of known values now holds all that is still to be known.
                fields["activation_energy"] = ""
            if name in _TICKED:
                fields[name] = "on" if value == _TICKED[name] else ""
            elif name in _AS_TYPED:
                fields[name] = wording.as_typed(name, value)
            elif name in ("link", "use_stress") and value is not None:
                by_name = value if isinstance(value, Mapping) else {self.stresses[0]: value}
                prefix = name.removesuffix("_stress")
                fields |= {
                    f"{prefix}-{self.stresses.index(k)}": wording.as_typed(name, x)
                    for k, x in by_name.items()
                    if k in self.stresses
                }
        return fields

    def keywords(self, fields: Fields) -> Keywords:
        keywords: Keywords = as_typed(fields, _AS_TYPED) | {
            name: x for name, x in _TICKED.items() if fields.get(name)
        }
        links = {
            name: fields[f"link-{at}"].partition(":")[0]
            for at, name in enumerate(self.stresses)
            if fields.get(f"link-{at}")
        }
        formula, lots = Formula(tuple((Piece(name, link),) for name, link in links.items())), []
        for at, name in enumerate(self.data.factors):
            if (how := fields.get(f"factor-{at}")) == "levels":
                formula = formula.plus(Piece(name))
            elif how == "lots":
                lots.append(name)
            if len(lots) > 1:
                raise FieldError(f"factor-{at}", "Only one of these can be taken as lots.")
        if "formula" not in keywords and (lots or formula.factors or "formula" in self.usual):
            keywords["formula"] = str(Formula(formula.terms, next(iter(lots), None)))
        elif "formula" not in keywords and links:
            keywords["link"] = links if self.setting.names else links[self.stresses[0]]
        if cycling := [
            x for at, x in enumerate(self.stresses) if fields.get(f"link-{at}") == _FREQUENCY
        ]:
            keywords["unordered"] = list(dict.fromkeys([*keywords.get("unordered", ()), *cycling]))
        for energy in as_typed(fields, ("activation_energy",)).values():
            keywords["known"] = {self._energy_label(keywords, links): energy} | keywords.get(
                "known", {}
            )
        if text := fields.get("use_profile", "").strip():
            keywords["use_profile"] = _mission(text)
        solved = keywords.get("solve_for")
        needed = [] if "use_profile" in keywords else [name for name in links if name != solved]
        if use := self._use(fields, needed):
            keywords["use_stress"] = use if self.setting.names else use[self.stresses[0]]
        if "mixture" in self.usual:
            keywords.setdefault("mixture", 1)
        if (fractions := _shares(fields, "fractions")) != [0.1, 0.5]:
            keywords["fractions"] = fractions
        if len(level := _shares(fields, "level")) > 1:
            raise FieldError("level", "This needs one percentage, with a point for any decimals.")
        keywords |= {} if level == [0.95] else {"level": level[0]}
        return keywords | ({"rivals": ()} if fields.get("no_rivals") else {})

    def _energy_label(self, keywords: Keywords, links: Mapping[str, str]) -> str:
        if "formula" in keywords:
            links = formulas.parse("formula", keywords["formula"]).links
        heated = [name for name, link in links.items() if link in LINKS and LINKS[link].unit]
        if len(heated) != 1:
            raise FieldError(
                "activation_energy",
                "This needs one temperature, under Arrhenius's or Eyring's law.",
            )
        return f"slope[{heated[0]}]" if self.setting.names or "formula" in keywords else "slope"

    def _use(self, fields: Fields, needed: list[str]) -> dict[str, float]:
        use = {}
        for at, name in enumerate(self.stresses):
            if text := fields.get(f"use-{at}", "").strip():
                use[name] = _number(f"use-{at}", text)
            elif name in needed:
                raise FieldError(
                    f"use-{at}", "Say at what value of this stress the product will be used."
                )
        return use


def field_of(message: str) -> str:
    """The field that an error of the library speaks of, if it plainly names one."""
    for keyword in wording.keywords_in(message):
        if keyword in (*_AS_TYPED, *OF_READING, "fractions", "level", "use_profile"):
            return keyword
        if keyword in ("link", "use_stress"):
            return f"{keyword.removesuffix('_stress')}-0"
    return "fit"
