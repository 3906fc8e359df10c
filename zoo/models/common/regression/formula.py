"""The text of a formula, parsed by a grammar of our own and never run as Python."""

import math
import re
from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import combinations, product
from typing import TYPE_CHECKING, Any

from zoo.errors import DataError

if TYPE_CHECKING:
    from lark import Lark, Tree

_GRAMMAR = r"""
start: "~"? _summand ("+" _summand)*
_summand: crossed | lots | one
one: "1"
lots: "(" "1" "|" NAME ")"
crossed: product ("*" product)*
product: _piece (":" _piece)*
_piece: link | square | factor | level
link: NAME "(" NAME ")"
square: NAME "(" NAME ")" ("^" | "**") "2"
level: NAME "(" NAME "=" VALUE ("," NAME "=" VALUE)* ")"
factor: NAME
NAME: /[^\W\d][\w.]*|`[^`]+`|'[^']+'/
VALUE: /[\w.+-]+|`[^`]+`|'[^']+'/
%ignore /\s+/
"""
_LONGEST, _MOST_CROSSED, _MOST_IMPLIED = 2000, 4, 100
FORMS = (
    "A formula is a sum of terms such as power(volts), power(volts)^2, design, "
    "power(volts):design and (1 | lot)."
)


class AsWritten(str):
    """A formula that gets no implied terms. Fits in formats 1 to 3 were made from such."""


@dataclass(frozen=True)
class Piece:
    """A link of a stress or its square, a factor, or one level."""

    name: str
    link: str = ""
    squared: bool = False
    level: tuple[tuple[str, str], ...] = ()

    def __str__(self) -> str:
        if self.level:
            return f"level({', '.join(f'{quoted(k)}={_value(v)}' for k, v in self.level)})"
        text = f"{self.link}({quoted(self.name)})" if self.link else quoted(self.name)
        return f"{text}^2" if self.squared else text


@dataclass(frozen=True)
class Formula:
    """Each of ``terms`` is a product of pieces."""

    terms: tuple[tuple[Piece, ...], ...] = ()
    lot: str | None = None
    implied: tuple[tuple[Piece, ...], ...] = field(default=(), compare=False)
    """Those of the terms that were not written, but that a product or a square needs."""
    literal: bool = field(default=False, compare=False)

    def __str__(self) -> str:
        lots = [f"(1 | {quoted(self.lot)})"] if self.lot else []
        return " + ".join([*(":".join(map(str, term)) for term in self.terms), *lots]) or "1"

    @property
    def as_given(self) -> str:
        """Text that parses to this again."""
        written = Formula(tuple(term for term in self.terms if term not in self.implied), self.lot)
        return (AsWritten if self.literal else str)(written)

    def plus(self, *pieces: Piece) -> "Formula":
        """With one more term, the product of these."""
        if frozenset(pieces) in map(frozenset, self.terms):
            return self
        return Formula((*self.terms, pieces), self.lot)

    @property
    def pieces(self) -> list[Piece]:
        return [piece for term in self.terms for piece in term]

    @property
    def links(self) -> dict[str, str]:
        """From each stress to its first link."""
        links: dict[str, str] = {}
        for piece in self.pieces:
            if piece.link:
                links.setdefault(piece.name, piece.link)
        return links

    @property
    def factors(self) -> list[str]:
        return list(dict.fromkeys(p.name for p in self.pieces if not p.link and not p.level))


def quoted(name: str) -> str:
    return name if re.fullmatch(r"[^\W\d][\w.]*", name) else f"`{name}`"


def _value(text: str) -> str:
    return text if re.fullmatch(r"[\w.+-]+", text) else f"`{text}`"


def pointed(argument: str, text: str, at: int) -> str:
    """The start of a message that shows where in a formula the mistake is."""
    shown = text.replace("`", "'")
    return f"In `{argument}`, at character {at + 1} ({shown[:at]}>>>{shown[at:]})"


@cache
def _parser() -> "Lark":
    from lark import Lark

    return Lark(_GRAMMAR, parser="lalr")


def parse(argument: str, text: Any, names: str = "") -> Formula:
    """``names`` is a sentence on those that the data have, for an error to end with."""
    if text is None:
        return Formula()
    if not isinstance(text, str) or len(text) > _LONGEST:
        raise DataError(f"`{argument}` must be text, of at most {_LONGEST:,} characters. {FORMS}")
    from lark import UnexpectedInput

    try:
        tree = _parser().parse(text)
    except UnexpectedInput as error:
        ended = getattr(getattr(error, "token", None), "type", "") == "$END"
        at = len(text) if ended else max(error.pos_in_stream or 0, 0)
        what = "the formula stops short" if ended else "this cannot be read"
        raise DataError(
            f"{pointed(argument, text, at)}: {what}. {FORMS} A name with spaces goes in "
            f"backticks. {names}".strip()
        ) from None
    formula, lots = Formula(), []
    for summand in _children(tree):
        if summand.data == "lots":
            lots.append(_text(summand.children[0]))
        elif len(summand.children) > _MOST_CROSSED:
            raise DataError(f"`{argument}` crosses over {_MOST_CROSSED} terms with *, the limit.")
        elif summand.data == "crossed":
            products = [[_piece(argument, x) for x in _children(p)] for p in _children(summand)]
            for size in range(1, len(products) + 1):
                for chosen in combinations(products, size):
                    formula = formula.plus(*(piece for pieces in chosen for piece in pieces))
    if len(set(lots)) > 1:
        raise DataError(f"`{argument}` can have one term for lots, and has {' and '.join(lots)}.")
    formula = Formula(formula.terms, next(iter(lots), None), literal=isinstance(text, AsWritten))
    return formula if formula.literal else _with_implied(argument, formula)


def degrees(term: tuple[Piece, ...]) -> Counter[Piece]:
    """The power to which a term takes each link, factor or level."""
    found: Counter[Piece] = Counter()
    for piece in term:
        found[replace(piece, squared=False)] += 1 + piece.squared
    return found


def _lower_terms(argument: str, term: tuple[Piece, ...]) -> list[tuple[Piece, ...]]:
    powers = degrees(term)
    if math.prod(power + 1 for power in powers.values()) > _MOST_IMPLIED:
        raise DataError(f"`{argument}` has a product of too many terms.")
    lower = sorted(product(*(range(power + 1) for power in powers.values())), key=sum)[1:-1]
    return [
        tuple(
            each
            for piece, power in zip(powers, chosen, strict=True)
            for each in [replace(piece, squared=True)] * (power // 2) + [piece] * (power % 2)
        )
        for chosen in lower
    ]


def _with_implied(argument: str, formula: Formula) -> Formula:
    """With the lower terms of each product and square (Nelder's rule of marginality).

    Without them, the model would change with the unit of a stress, or with the reference level.
    """
    present = [degrees(term) for term in formula.terms]
    terms, implied = [], []
    for term in formula.terms:
        for lower in _lower_terms(argument, term):
            # A factor's term holds that of each of its levels.
            whole = tuple(Piece(p.name) if len(p.level) == 1 else p for p in lower)
            if degrees(lower) not in present and degrees(whole) not in present:
                present.append(degrees(lower))
                implied.append(lower)
                terms.append(lower)
        terms.append(term)
    return replace(formula, terms=tuple(terms), implied=tuple(implied))


def _children(tree: "Tree") -> "list[Tree]":
    return tree.children


def _text(token: object) -> str:
    text = str(token)
    return text[1:-1] if text[0] in "`'" else text


def _piece(argument: str, tree: "Tree") -> Piece:
    first, *rest = map(_text, tree.children)
    if tree.data == "factor":
        return Piece(first)
    if tree.data != "level":
        return Piece(rest[0], first, tree.data == "square")
    if first != "level":
        raise DataError(f"In `{argument}`, {first}(...) takes just the name of a stress. {FORMS}")
    return Piece(rest[0], level=tuple(zip(rest[::2], rest[1::2], strict=True)))
