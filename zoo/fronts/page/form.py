"""Between the fields of the page and the keywords of `zoo.fit`."""

import io
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from zoo import options
from zoo.analysis.profile_files import ProfileOfUse
from zoo.engine.model import Keywords
from zoo.engine.numerics.figures import in_percent
from zoo.fronts.page import facts
from zoo.fronts.page import fields as values
from zoo.fronts.page.fields import FieldError, Fields
from zoo.models import catalogue
from zoo.models.common.open_links import is_temperature
from zoo.models.common.regression import formula as formulas
from zoo.models.common.regression.formula import Formula, Piece
from zoo.models.common.regression.links import LINKS
from zoo.models.common.regression.setting import Setting
from zoo.models.wear.paths import Criterion
from zoo.observations.mission import Mission
from zoo.observations.observations import Observations
from zoo.observations.readings import Readings
from zoo.observations.stresses import temperature
from zoo.observations.trials import Trials
from zoo.presentation import wording
from zoo.reader import typed

_PLAIN = options.on_page("main", "steps", "forecast", "more", "own")
TICKED = {option.name: option.ticked for option in _PLAIN if option.ticked is not None}
_AS_TYPED = [option.name for option in _PLAIN if option.ticked is None]
# A menu's value is a link, and may go on to name the law that it is part of.
_FREQUENCY = "power:frequency"
_OPEN = "open"
_FREEZING_KELVIN = 273


def _mission(text: str, setting: Setting) -> Mission:
    """As it is typed, or as cells that were pasted. It is never taken for a path."""
    with values.beside("use_profile"):
        as_typed = typed.mission("use_profile", text)
        use = ProfileOfUse(*as_typed) if as_typed else ProfileOfUse.of(io.StringIO(text), False)
        found = use.in_units({name: setting.unit(name) for name in setting.stress_names})
    if not isinstance(found, Mission):
        raise FieldError(
            "use_profile",
            "This needs shares, as in 90% at 60, 10% at 110; or 8000 h at 60, 760 h at 110.",
        )
    return found


def _stresses(text: str) -> Any:
    if "=" in text:
        return values.value("stresses", text, None)
    return [values.number("stresses", item) for item in values.items("stresses", text)]


@dataclass(frozen=True)
class Form:
    """For one set of data. The stresses and the factors go by their places, from 0."""

    data: Observations
    usual: Keywords
    """A bundled set's own keywords."""
    is_bundled: bool = False
    has_sheets: bool = False
    repeated: Keywords = field(default_factory=dict)
    """Those of a saved analysis, but for its reading."""

    @property
    def setting(self) -> Setting:
        return Setting.of_data(self.data.on_test)

    @property
    def are_readings(self) -> bool:
        return isinstance(self.data, Readings)

    @property
    def are_trials(self) -> bool:
        return isinstance(self.data, Trials)

    def criterion(self, fields: Fields) -> Keywords:
        """The limit or the change of readings, checked."""
        texts = {name: fields.get(name, "").strip() for name in ("limit", "change")}
        given = {name: values.value(name, text, None) for name, text in texts.items() if text}
        if not (given or fields.get("require", "").strip().upper().startswith("L")):
            raise FieldError(
                "limit", "Say at what reading a unit has failed, or after what change."
            )
        for name in list(given)[-1:]:
            with values.beside(name):
                Criterion.of(given.get("limit"), given.get("change"))
        return given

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
        if self.data.plan.change_times or setting.tested is None:
            return ""
        least, unit = np.min(setting.tested[:, at]), setting.unit(name)
        if temperature(unit):
            return "arrhenius"
        if not unit and re.match("temp|oven", name, re.IGNORECASE):
            return "arrhenius_celsius" if least < _FREEZING_KELVIN else "arrhenius"
        if name not in setting.varied:
            return ""
        return _OPEN

    def defaults(self) -> dict[str, str]:
        links = {f"link-{at}": self._usual_link(at) for at in range(len(self.stresses))}
        given = self.repeated or self.usual
        if self.repeated and (
            self.repeated.keys() & {"link", "formula"} or "use_stress" not in given
        ):
            links = dict.fromkeys(links, "")
        return {"fractions": "10; 50", "level": "95"} | links | self.fields(given)

    def fields(self, keywords: Keywords) -> dict[str, str]:
        """The values that some keywords, such as a remedy's, give to the fields."""
        fields = {}
        for name, value in keywords.items():
            if name == "known":
                # The field of known values now holds all that is still to be known.
                fields["activation_energy"] = ""
            if name in TICKED:
                fields[name] = "on" if value == TICKED[name] else ""
            elif name == "method" and value in ("binomial", None):
                fields[name] = "on" if value else ""
            elif name == "rivals" and value == ():
                fields["no_rivals"] = "on"
            elif name in ("fractions", "level"):
                shares = value if isinstance(value, list | tuple) else [value] if value else []
                fields[name] = "; ".join(in_percent(x).removesuffix("%") for x in shares)
            elif name in (*_AS_TYPED, "stresses") or isinstance(value, Mission):
                fields[name] = values.text_of(name, value)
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
        texts = {name: text.strip() for name, text in fields.items() if text.strip()}
        keywords = {
            k: values.value(k, texts[k], self.data.time_unit) for k in _AS_TYPED if k in texts
        }
        keywords |= self.criterion(fields) if self.are_readings else {}
        keywords |= {name: value for name, value in TICKED.items() if name in texts}
        if "stresses" in texts:
            keywords["stresses"] = _stresses(texts["stresses"])
        if "use_profile" in texts:
            keywords["use_profile"] = _mission(texts["use_profile"], self.setting)
        model = keywords.get("model") or self.data.usual_model
        if model and catalogue.stands_alone(model):
            # The form's menus of links are not for it, and its stress of use may be left out.
            keywords.pop("formula", None)
            texts = {
                name: x for name, x in texts.items() if not name.startswith(("link-", "factor-"))
            }
            keywords |= {
                k: x for k, x in self._of_stress(texts, keywords).items() if k != "formula"
            }
        else:
            keywords |= self._of_stress(texts, keywords)
        if "mixture" in self.usual:
            keywords.setdefault("mixture", 1)
        keywords |= {"method": "binomial"} if "method" in texts else {}
        percents = values.items("fractions", texts.get("fractions", "10; 50"))
        shares = [values.percentage("fractions", text) for text in percents]
        level = values.percentage("level", texts.get("level", "95"))
        keywords |= {} if shares == [0.1, 0.5] else {"fractions": shares}
        keywords |= {} if level == 0.95 else {"level": level}
        keywords |= {"rivals": ()} if "no_rivals" in texts else {}
        if "in_series" in texts and "by" in texts:
            given = (option.name for option in options.on_page("series") if option.name in texts)
            keywords |= {"in_series": True} | {
                name: values.value(name, texts[name], None) for name in given
            }
        return self._with_no_field | keywords

    @property
    def _with_no_field(self) -> Keywords:
        """Those keywords of an analysis that is being repeated which the form cannot show."""
        shown = {*_AS_TYPED, *TICKED, "link", "use_stress", "stresses", "fractions", "level"}
        return {
            name: value
            for name, value in self.repeated.items()
            if name not in shown and not self.fields({name: value})
        }

    def _of_stress(self, texts: Fields, asked: Keywords) -> Keywords:
        """The links or the formula, the conditions of use, and what goes with them."""
        menus, use, keywords = {}, {}, dict[str, Any]()
        for at, name in enumerate(self.stresses):
            menu = "" if "formula" in asked else texts.get(f"link-{at}", "")
            is_free = "use_profile" in asked or asked.get("solve_for") == name
            if text := texts.get(f"use-{at}"):
                use[name] = values.number(f"use-{at}", text, self.setting.unit(name))
            elif menu and not is_free and (name in self.setting.varied or "stresses" in asked):
                raise FieldError(f"use-{at}", "Say at what value of this the product will be used.")
            # With one stress tested and none of use, life is wanted as it was tested.
            if menu and (name in use or is_free):
                menus[name] = menu
        links = self._links(menus)
        if "formula" not in asked:
            keywords |= self._formula(texts, links)
        if cycling := [name for name, menu in menus.items() if menu == _FREQUENCY]:
            keywords["unordered"] = list(dict.fromkeys([*asked.get("unordered", ()), *cycling]))
        if text := texts.get("activation_energy"):
            energy = values.value("activation_energy", text.removesuffix("eV"), None)
            label = self._energy_label(asked | keywords, links)
            if {label, "slope"} & asked.get("known", {}).keys():
                raise FieldError(
                    "activation_energy", "The slope under “Known values” is this too. Give it once."
                )
            keywords["known"] = {label: energy} | asked.get("known", {})
        if use:
            keywords["use_stress"] = use if self.setting.names else use[self.stresses[0]]
        return keywords

    def _links(self, menus: dict[str, str]) -> dict[str, str]:
        """Return those to name. The library chooses either all of them or none."""
        links = {name: menu.partition(":")[0] for name, menu in menus.items()}
        if _OPEN not in links.values():
            return links
        for at, name in enumerate(self.stresses):
            is_usual = links.get(name) == "arrhenius" and is_temperature(self.setting, name)
            if links.get(name, _OPEN) != _OPEN and not is_usual:
                raise FieldError(
                    f"link-{at}",
                    "Choose a law for every stress; or leave each to the data, with plain "
                    "Arrhenius and a unit of stress for a temperature.",
                )
        return {}

    def _formula(self, texts: Fields, links: dict[str, str]) -> Keywords:
        """From the menus."""
        formula, lots = Formula(tuple((Piece(name, link),) for name, link in links.items())), []
        for at, name in enumerate(self.data.factors):
            if (how := texts.get(f"factor-{at}")) == "levels":
                formula = formula.plus(Piece(name))
            elif how == "lots":
                lots.append(name)
            if len(lots) > 1:
                raise FieldError(f"factor-{at}", "Only one of these can be taken as lots.")
        if lots or formula.factors or "formula" in self.usual:
            return {"formula": str(Formula(formula.terms, next(iter(lots), None)))}
        return {"link": links if self.setting.names else links[self.stresses[0]]} if links else {}

    def _energy_label(self, keywords: Keywords, links: Mapping[str, str]) -> str:
        if "formula" in keywords:
            links = formulas.parse("formula", keywords["formula"]).links
        heated = [name for name, link in links.items() if link in LINKS and LINKS[link].unit]
        heated = (
            heated if links else [x for x in self.setting.varied if is_temperature(self.setting, x)]
        )
        if len(heated) != 1:
            raise FieldError(
                "activation_energy",
                "This needs one temperature with Arrhenius's or Eyring's law, and its use value.",
            )
        return f"slope[{heated[0]}]" if self.setting.names or "formula" in keywords else "slope"


def field_of(message: str) -> str:
    """The field that an error of the library speaks of, if it plainly names one."""
    for keyword in wording.keywords_in(message):
        if keyword in (*_AS_TYPED, *facts.NAMES, "stresses", "fractions", "level", "use_profile"):
            return keyword
        if keyword in ("link", "use_stress"):
            return f"{keyword.removesuffix('_stress')}-0"
    return "fit"
