"""What a change says back to whoever makes it: a warning, a question, or "someone was first".

The command line, the API and the forms each wrap their work in `heeding`. The code that makes a
change then calls `warn`, `doubt` and `require_version`, and need not know who is listening. A form
asks before it does something doubtful. A program is warned, unless it chooses to be strict.
"""

import hashlib
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import count

from pydantic_core import to_json

from armswing.errors import InputError

_FEW = 10


class StaleError(InputError):
    """What the change is about is no longer as its author saw it."""


class DoubtError(InputError):
    """The change looks like a slip, and nobody has confirmed it."""

    @property
    def answer(self) -> str:
        """What confirms this doubt and no other."""
        return version_of(str(self))


@dataclass
class _Listener:
    hear: Callable[[str], None]
    strict: bool
    answers: Collection[str]
    version: str | None


_LISTENER: ContextVar[_Listener | None] = ContextVar("listener", default=None)


@contextmanager
def heeding(
    hear: Callable[[str], None],
    *,
    strict: bool = False,
    answers: Collection[str] = (),
    version: str | None = None,
) -> Iterator[None]:
    """Listen to the changes that are made within the block.

    Args:
        hear: Is called with each warning, up to ten.
        strict: Whether a doubt refuses the change.
        answers: The `DoubtError.answer` of each doubt that has been confirmed.
        version: Of the thing to be changed, as its author saw it. None is not checked.
    """
    previous = _LISTENER.set(_Listener(_first_few(hear), strict, answers, version))
    try:
        yield
    finally:
        _LISTENER.reset(previous)


def warn(*sentences: str) -> None:
    """Say what the author of a change may not expect."""
    if listener := _LISTENER.get():
        for sentence in sentences:
            listener.hear(sentence)


def doubt(sentence: str) -> None:
    """Say why a change may be a slip. The sentence must hold both before and after it is made.

    Raises:
        DoubtError: The listener is strict, and has not confirmed this.
    """
    listener = _LISTENER.get()
    if listener is None or not listener.strict:
        warn(sentence)
    elif DoubtError(sentence).answer not in listener.answers:
        raise DoubtError(sentence)


def advise_against(sentence: str) -> None:
    """As `doubt`, for a change that no confirmation makes right.

    Raises:
        InputError: The listener is strict.
    """
    listener = _LISTENER.get()
    if listener and listener.strict:
        raise InputError(sentence)
    warn(sentence)


def require_version(current: str, what: str) -> None:
    """Call it under the lock of what is about to change. Only a change's first call checks.

    Args:
        what: Such as "the record of P1".

    Raises:
        StaleError: The listener saw another version.
    """
    listener = _LISTENER.get()
    if listener is None or listener.version is None:
        return
    if listener.version != current:
        raise StaleError(f"someone has changed {what} meanwhile, or this was sent twice")
    listener.version = None


def version_of(content: object) -> str:
    """A short text that changes with the content, which is anything that pydantic can write.

    Leave out what its reader may not know and could guess, such as an arm.
    """
    return hashlib.sha256(to_json(content)).hexdigest()[:16]


def _first_few(hear: Callable[[str], None]) -> Callable[[str], None]:
    """So that a list of 1,000 rows does not give 1,000 warnings."""
    heard = count(1)

    def hear_few(sentence: str) -> None:
        number = next(heard)
        if number <= _FEW:
            hear(sentence)
        elif number == _FEW + 1:
            hear("there are more warnings, which are not shown")

    return hear_few
