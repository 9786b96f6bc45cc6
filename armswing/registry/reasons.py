"""The reason for a change, carried from where it is typed to the audit trail.

The command line, the API and the forms each wrap their work in `because`. `audit.record` then asks
`reason_for`, so that no function between the two has to pass the reason along.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from armswing.errors import InputError

LONGEST_REASON = 2000


@dataclass(frozen=True)
class _Stated:
    actor: str
    reason: str | None
    required: bool


_STATED: ContextVar[_Stated | None] = ContextVar("stated_reason", default=None)


@contextmanager
def because(actor: str, reason: str | None, *, required: bool = False) -> Iterator[None]:
    """Give a reason to every audit entry that `actor` causes within the block.

    Args:
        actor: The name in the audit trail. Entries of others, such as the system, get no reason.
        reason: As typed. Blank text is no reason.
        required: Whether a change without a reason is refused.
    """
    previous = _STATED.set(_Stated(actor, reason, required))
    try:
        yield
    finally:
        _STATED.reset(previous)


def reason_for(actor: str, *, needed: bool) -> str | None:
    """The reason that `actor` gave, if any.

    Args:
        needed: Whether this is a change, for which a study can require one.

    Raises:
        InputError: The reason is unusable, or one is required and none was given.
    """
    stated = _STATED.get()
    if stated is None or stated.actor != actor:
        return None
    if stated.reason and stated.reason.strip():
        return checked_reason(stated.reason)
    if stated.required and needed:
        raise InputError(
            "reason: this study requires one for every change "
            "(--reason, the header Armswing-Reason, or the form's field)"
        )
    return None


def checked_reason(text: str) -> str:
    """The text on one line.

    Raises:
        InputError: It is blank, too long or not printable.
    """
    line = " ".join(text.split())
    if not 0 < len(line) <= LONGEST_REASON or not line.isprintable():
        raise InputError(f"reason: must be 1 to {LONGEST_REASON} printable characters")
    return line
