"""The errors and warnings that users meet.

Their text is a `zoo.messages.Message` wherever it suggests an option.
"""

import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from types import MappingProxyType
from typing import Any

_PACKAGE = os.path.dirname(__file__) + os.sep
_SILENT = ContextVar("silent", default=False)


class DataError(ValueError):
    """The data, the plan or an argument cannot be used as given.

    Attributes
    ----------
    choices : dict
        From `zoo.read`: for each way in which the table could be read, a short phrase, and all
        the keywords of a call that reads it so.
    """

    choices: Mapping[str, dict[str, Any]] = MappingProxyType({})
    question = ""


class ImproperPosteriorError(ValueError):
    """The data say too little for this model and prior to give a posterior."""


class NoMaximumError(DataError):
    """The likelihood has no maximum inside the parameter space."""


class ConvergenceWarning(UserWarning):
    """The draws should not be trusted."""


class WeakDataWarning(UserWarning):
    """There is an answer, but the prior or an assumption decides much of it."""


class ReadingWarning(UserWarning):
    """Another reading of the file would change the answer.

    Attributes
    ----------
    choices : dict
        As a `DataError` has them.
    """

    choices: Mapping[str, dict[str, Any]] = MappingProxyType({})
    question = ""


class MisfitWarning(UserWarning):
    """The data contradict the model."""


def warn(message: str | Warning, category: type[Warning] = WeakDataWarning) -> None:
    """Warn at the line of the user's code that called into the package."""
    if _SILENT.get():
        return
    warning = category(message) if isinstance(message, str) else message
    warnings.warn(warning, stacklevel=2, skip_file_prefixes=(_PACKAGE,))


@contextmanager
def silently() -> Iterator[None]:
    """For work whose result repeats its warnings. It is safe in threads, as filters are not."""
    token = _SILENT.set(True)
    try:
        yield
    finally:
        _SILENT.reset(token)
