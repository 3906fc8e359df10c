"""The reader's questions, put to a person at a terminal."""

import sys
import warnings

import typer

from zoo.analysis.choice import ModelChoice
from zoo.engine.model import Keywords
from zoo.errors import DataError, ReadingWarning
from zoo.fronts import fitting
from zoo.fronts.cli import terminal
from zoo.presentation import wording


def _question(source: str, keywords: Keywords) -> DataError | ReadingWarning | None:
    with warnings.catch_warnings():
        warnings.simplefilter("error", ReadingWarning)
        try:
            ModelChoice.of(source, fitting.Request.of(keywords).of_choice)
        except (DataError, ReadingWarning) as asked:
            return asked
    return None


def answers(source: str, keywords: Keywords) -> Keywords:
    """Return the keywords that the user's answers add. A script is asked nothing."""
    added: Keywords = {}
    if source == "-" or not (terminal.is_watched() and sys.stdin and sys.stdin.isatty()):
        return added
    while "by" not in added and (asked := _question(source, keywords | added)) and asked.choices:
        terminal.say(wording.plain(asked.question), "bold")
        phrases = [*asked.choices, "none of these"]
        for number, phrase in enumerate(phrases, 1):
            terminal.say(f"  {number}. {phrase[0].upper()}{phrase[1:]}")
        numbers = [str(at + 1) for at in range(len(phrases))]
        while (typed := typer.prompt("Which is true?", prompt_suffix=" ").strip()) not in numbers:
            terminal.say(f"Type a number from 1 to {len(phrases)}.")
        if typed == numbers[-1]:
            break
        chosen = asked.choices[phrases[int(typed) - 1]]
        added |= {k: x for k, x in chosen.items() if k != "plan" and x != keywords.get(k)}
    if added:
        terminal.say(f"Next time, add: {wording.joined(wording.flags(added))}", "bold")
    return added
