"""From the keywords ``link``, ``formula``, ``shape_formula`` and ``use_stress`` to a clock."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from zoo import arguments
from zoo.engine.parameters import Axis
from zoo.errors import DataError
from zoo.models.common.regression import formula as formulas
from zoo.models.common.regression import terms
from zoo.models.common.regression.clock import Clock
from zoo.models.common.regression.factors import PROFILE, Factor, dimension
from zoo.models.common.regression.formula import Formula, Piece
from zoo.models.common.regression.links import LINKS, Links, link_for
from zoo.models.common.regression.setting import Setting
from zoo.models.common.regression.terms import Predictor, Term
from zoo.observations import plan as plans
from zoo.observations.causes import label

MOST_LEVELS = 50
_MOST_COLUMNS, _MOST_HISTORIES = 100, 5000
NEEDS_LINK = (
    "Give the `use_stress`: the stress at which you want to know life. If you know the law of "
    "stress, give the `link` too."
)


def clock(
    setting: Setting,
    lives: Axis,
    *,
    link: Any,
    formula: Any,
    shape_formula: Any,
    use_stress: Any,
    ordered: bool,
    unordered: Collection[str] = (),
) -> Clock:
    if link is not None and formula is not None:
        raise DataError(
            "`link` is the short form of `formula`, so give one of the two. In a formula a link "
            "is written as in power(volts)."
        )
    plan = setting.plan
    speed, shape = (
        _parsed("formula", formula, setting),
        _parsed("shape_formula", shape_formula, setting),
    )
    if shape.lot:
        raise DataError(f"Lots shift the scale alone. Move (1 | {shape.lot}) to `formula`.")
    named = [*speed.factors, *shape.factors]
    linked = shape.links | speed.links
    named += [
        n
        for p in speed.pieces + shape.pieces
        for n, _ in p.level
        if n not in setting.stress_names and n not in linked
    ]
    factors, use_stress = _factors(list(dict.fromkeys(named)), speed.lot, use_stress, setting)
    lots = factors.pop() if speed.lot else None

    links = None
    if link is not None or speed.links:
        links = Links.of(speed.links or link, use_stress, setting, named)
    else:
        _check_unlinked(setting, named, use_stress)
    if links and plan.change_times and plan.stresses is None:
        raise DataError("A `link` needs `stresses`: one for each step.")
    if link is not None and links:
        given = list(link.values()) if links.names else [link]
        pairs = zip(links.names or links.columns, given, strict=True)
        speed = Formula(tuple((Piece(name, how),) for name, how in pairs))

    blank = Clock(plan, links, tuple(factors), lots=lots, formula=speed, shape_formula=shape)
    if strange := [name for name in unordered if name not in speed.links]:
        raise DataError(
            f"`unordered` names {strange[0]}, but it takes the stresses that have a link: "
            f"{', '.join(speed.links) or 'this model has none'}."
        )
    rising = [name for name in speed.links if ordered and name not in unordered]
    of_speed = _terms("formula", speed, blank, setting, rising)
    of_speed += [terms.Kelvin(t) for t in of_speed if isinstance(t, terms.Linked) and t.link.eyring]
    if plan.change_times and not links:
        of_speed.append(terms.Steps(len(plan.change_times), ordered))
    of_shape = _terms("shape_formula", shape, blank, setting, ())
    found = replace(
        blank,
        speed=Predictor.of(of_speed, blank.use, lives, lone=bool(links and not links.names)),
        shape=Predictor.of(of_shape, blank.use, lives, "shape_"),
    )
    _check_size(found)
    _check_conditions(found)
    return found


def names_in_words(setting: Setting) -> str:
    stresses, factors = ", ".join(setting.stress_names), ", ".join(setting.factors)
    return (
        f"The data have {f'the stresses: {stresses}' if stresses else 'no stress'}; and "
        f"{f'the factors: {factors}' if factors else 'no factor'}."
    )


def _parsed(argument: str, text: Any, setting: Setting) -> Formula:
    """Every name is one that the data have."""
    known = names_in_words(setting)
    formula = formulas.parse(argument, text, known)

    def refuse(word: str, problem: str) -> DataError:
        return DataError(f"{formulas.pointed(argument, text, max(text.find(word), 0))}: {problem}")

    own = setting.stress_names
    # One stress with no name as a key goes by its title, or by "stress"; with no title, by any.
    lone = own[0].casefold() if len(own) == 1 and not setting.names else None
    factors = [*setting.factors, *([PROFILE] if setting.plan.profiles else [])]
    for piece in formula.pieces:
        if piece.link and piece.link not in LINKS:
            raise refuse(piece.link, f"{piece.link} is not a link. They are {', '.join(LINKS)}.")
        for name in [name for name, _ in piece.level] or [piece.name]:
            is_stress = name in own or (
                lone is not None
                and name not in factors
                and bool(piece.link or piece.level)
                and (lone in (name.casefold(), "stress") or name == "stress")
            )
            if piece.link and name in factors and not is_stress:
                raise refuse(name, f"{name} is a factor, and a link takes a stress. {known}")
            if not is_stress and name not in factors:
                raise refuse(name, f"the data have no {name}. {known}")
    if formula.lot and formula.lot not in (*factors, *own):
        raise refuse(formula.lot, f"the data have no {formula.lot}. {known}")
    if formula.lot in formula.factors:
        raise DataError(f"In `{argument}`, {formula.lot} is both a factor and the lots. Keep one.")
    return formula


def _levels(name: str, setting: Setting) -> tuple[str, ...]:
    if name in setting.factors:
        return setting.factors[name]
    if name == PROFILE and setting.plan.profiles:
        return tuple(setting.plan.profiles)
    if setting.plan.change_times or setting.plan.profiles:
        raise DataError(f"{name} changes in time, so it cannot be a factor. {NEEDS_LINK}")
    assert setting.tested is not None
    column = setting.tested[:, setting.stress_names.index(name)]
    return tuple(map(label, np.unique(column).tolist()))


def _factors(
    names: list[str], lot: str | None, use_stress: Any, setting: Setting
) -> tuple[list[Factor], Any]:
    """The factors, with any lots last; and what is left of ``use_stress`` for the stresses."""
    given = dict(use_stress) if isinstance(use_stress, Mapping) else {}
    factors: list[Factor] = []
    for name in [*names, *filter(None, [lot])]:
        factor = Factor(name, _levels(name, setting), dimension(name, [f.dim for f in factors]))
        if len(factor.levels) < 2:
            raise DataError(
                f"Every unit has the same {name}, {factor.levels[0]}, so there is nothing to "
                "compare it with. Leave it out of the formula."
            )
        if len(factor.levels) > MOST_LEVELS and name != lot:
            raise DataError(
                f"The factor {name} has {len(factor.levels):,} levels, and the limit is "
                f"{MOST_LEVELS}. So many are best taken as lots: write "
                f"(1 | {name}) in its place in `formula`."
            )
        if name in given:
            factor = replace(factor, use=factor.index("use_stress", given.pop(name)))
        factors.append(factor)
    if unused := [name for name in given if name in setting.factors]:
        raise DataError(
            f"`use_stress` gives a level of {unused[0]}, which is not in the `formula`. Add it "
            "there, or leave it out."
        )
    return factors, (given or None) if factors and isinstance(use_stress, Mapping) else use_stress


def _check_unlinked(setting: Setting, factors: list[str], use_stress: Any) -> None:
    plan = setting.plan
    if plan.profiles:
        raise DataError(f"The stress follows `profiles`. {NEEDS_LINK}")
    if not plan.change_times and set(setting.varied) - set(factors):
        whose = "groups" if plans.groups(plan) > 1 else "rows"
        raise DataError(f"The {whose} ran at different stresses. {NEEDS_LINK}")
    if use_stress is not None and [[use_stress]] != plans.levels(plan)[:1].tolist():
        raise DataError(f"Without a `link`, life is at the first stress tested. {NEEDS_LINK}")


def _terms(
    argument: str, formula: Formula, clock: Clock, setting: Setting, ordered: Collection[str]
) -> list[Term]:
    links, factors = clock.links, {factor.name: factor for factor in clock.factors}
    # A stress that is squared, or in a product, is free to act either way.
    bent = {p.name for term in formula.terms for p in term if p.squared or len(term) > 1}

    def stress_index(name: str) -> int:
        own = (links.names or links.columns) if links else ()
        if name not in own and (len(own) != 1 or setting.names):
            raise DataError(
                f"`{argument}` uses the stress {name}, which needs its link in `formula` or `link`."
            )
        return own.index(name) if name in own else 0

    def factor_index(name: str) -> int:
        return clock.stress_count + list(factors).index(name)

    def one_level(piece: Piece) -> Term:
        values = {}
        for name, text in piece.level:
            if name in factors:
                values[factor_index(name)] = float(factors[name].index(argument, text))
                continue
            try:
                values[stress_index(name)] = float(text)
            except ValueError:
                raise DataError(f"In `{argument}`, {name} needs a number, not {text!r}.") from None
        return terms.OneLevel(":".join(f"{name}={text}" for name, text in piece.level), values)

    def term_of(piece: Piece) -> Term:
        if piece.level:
            return one_level(piece)
        if not piece.link:
            return terms.Levels(piece.name, factor_index(piece.name), factors[piece.name].levels)
        at = stress_index(piece.name)
        assert links is not None
        link = link_for(piece.link, links.units[at], f"the stress {piece.name}")
        linked = terms.Linked(piece.name, at, link, piece.name in set(ordered) - bent)
        return terms.Square(linked, links.use[at]) if piece.squared else linked

    found = [reduce(terms.Product, map(term_of, term)) for term in formula.terms]
    labels = [label for term in found for label in term.labels]
    if twice := [label for label in labels if labels.count(label) > 1]:
        raise DataError(f"`{argument}` gives {twice[0]} two terms of one kind. Keep one of them.")
    return found


def _check_size(clock: Clock) -> None:
    if (columns := len(clock.speed.by_column) + len(clock.shape.by_column)) > _MOST_COLUMNS:
        raise DataError(f"The formulas make {columns} coefficients; the limit is {_MOST_COLUMNS}.")
    histories = plans.groups(clock.plan) * math.prod(len(f.levels) for f in clock.factors)
    if (clock.plan.change_times or clock.plan.profiles) and histories > _MOST_HISTORIES:
        raise DataError(
            f"Profiles times combinations of levels make {histories:,} histories of stress; the "
            f"limit is {_MOST_HISTORIES:,}."
        )


def _check_conditions(clock: Clock) -> None:
    """Every planned stress suits its link, and the shape holds still for each unit."""
    if pieces := clock.pieces:
        both = np.concatenate([pieces.first, pieces.last], 1)
        clock.speed.design(both)
        moving = np.flatnonzero(np.ptp(both, axis=1).any(0))
        for term in clock.shape.terms:
            if set(term.reads) & set(moving):
                raise DataError(
                    f"The shape cannot depend on {term.labels[0]}, because that stress changes in "
                    "time, and each unit has one shape for its whole life. Leave it out of "
                    "`shape_formula`."
                )
    elif clock.links and clock.plan.stresses is not None:
        plan = clock.plan
        clock.links.covariate(clock.links.arranged(plans.levels(plan), plans.stress_names(plan)))


def use_as_saved(clock: Clock, given: Any) -> Any:
    """The keyword ``use_stress``, checked, in a form that JSON can hold."""
    levels = {
        f.name: f.levels[f.use] for f in (*clock.factors, clock.lots) if f and f.use is not None
    }
    if links := clock.links:
        named = dict(zip(links.names or links.columns, links.use, strict=True))
        return named | levels if levels else links.as_given(links.use)
    return levels or (None if given in (None, {}) else arguments.number("use_stress", given))


def unordered_names(given: Any) -> tuple[str, ...]:
    """The keyword ``unordered``, checked."""

    def name(argument: str, value: Any) -> str:
        if not isinstance(value, str):
            raise DataError(f"`{argument}` takes the names of stresses, not {value!r}.")
        return value

    return () if given is None else arguments.several("unordered", given, name)
