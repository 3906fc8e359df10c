"""A command's flags, made from the table of options, and what was given for them."""

import inspect
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

import typer

from zoo import options
from zoo.engine.model import Keywords
from zoo.errors import DataError
from zoo.messages import Message, Option
from zoo.options import Declaration
from zoo.presentation import wording
from zoo.reader import typed

_PANELS = {
    "Reading a file": ("reading", "subset"),
    "How the test was run": ("test", "grouping"),
    "The model": ("model",),
    "The sampler": ("sampler",),
    "Many parts at once": ("parts", "series"),
    "The study": ("running", "study"),
    "True values": ("guess", "truth"),
    "Choosing a plan": ("choosing",),
}
_METAVARS = {"count": "N", "number": "NUMBER", "positive": "NUMBER", "level": "NUMBER"}


@dataclass(frozen=True)
class Given:
    """The text that was typed for a command's arguments and flags."""

    declared: dict[str, Declaration]
    texts: dict[str, Any]

    def __getitem__(self, name: str) -> Any:
        """Return a value, or its default."""
        text, option = self.texts.get(name), self.declared.get(name)
        if option is None:
            return text
        text = option.default if text is None else text
        return typed.parsed(option.type, name, text) if isinstance(text, str | list) else text

    def _among(self, groups: tuple[str, ...]) -> list[str]:
        return [k for k, x in self.declared.items() if x.group in groups and k in self.texts]

    def keywords(self, *groups: str) -> Keywords:
        """Return the flags of some groups that were given, as the library's keywords."""
        said = {name: self[name] for name in self._among(groups)}
        if said.pop("no_rivals", False):
            if "rivals" in said:
                raise DataError(Message("Give `rivals` or ", Option("rivals", ()), ", not both."))
            said["rivals"] = ()
        return {"random_seed" if name == "seed" else name: x for name, x in said.items()}

    def spelled(self, *groups: str) -> list[str]:
        """Return the same as the words of a command."""
        texts = ((name, self.texts[name]) for name in self._among(groups))
        each = (
            {name: x} for name, text in texts for x in (text if isinstance(text, list) else [text])
        )
        return [word for one in each for word in wording.flags(one)]

    @property
    def source(self) -> Any:
        """The table that was named, or standard input for a dash."""
        if self["data"] != "-":
            return self["data"]
        if sys.stdin is None:
            raise DataError("There is no standard input to read.")
        return getattr(sys.stdin, "buffer", sys.stdin)


def _parameter(option: Declaration) -> inspect.Parameter:
    """Every value reaches us as text, so that `zoo.reader.typed` alone reads numbers."""
    flag, is_bool = "--" + option.name.replace("_", "-"), option.type in ("flag", "switch")
    spellings = option.flags or [f"{flag}/--no-{flag[2:]}" if option.type == "switch" else flag]
    panel = next((title for title, some in _PANELS.items() if option.group in some), "The answer")
    described = typer.Option(
        *spellings,
        help=option.help,
        metavar=option.metavar or _METAVARS.get(option.type),
        rich_help_panel="Most often wanted" if option.common else panel,
        show_default=False,
    )
    kind = bool | None if is_bool else list[str] | None if option.repeats else str | None
    default = inspect.Parameter.empty if option.required else None
    annotation = Annotated[kind, described]  # type: ignore[valid-type]
    return inspect.Parameter(
        option.name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
    )


def taking(*groups: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """For Typer: give a command these groups' flags. It gets them as a Given, first."""
    declared = {option.name: option for option in options.DECLARED if option.group in groups}

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        def run(**values: Any) -> None:
            texts = {name: x for name, x in values.items() if x not in (None, [])}
            command(Given(declared, texts), *(values[one.name] for one in arguments))

        arguments = list(inspect.signature(command).parameters.values())[1:]
        every = [*arguments, *map(_parameter, declared.values())]
        run.__name__, run.__doc__ = command.__name__, command.__doc__
        run.__annotations__ = {one.name: one.annotation for one in every}
        vars(run)["__signature__"] = inspect.Signature(every)
        return run

    return decorate
