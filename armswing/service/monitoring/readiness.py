"""What /readyz answers, in a gateway and in a worker. It answers in seconds, whatever hangs."""

from collections.abc import Callable
from functools import partial
from typing import Literal, TypeVar

from pydantic import BaseModel, Field

from armswing.errors import UnavailableError
from armswing.store import dead_letters, stalls
from armswing.store.database import Store
from armswing.store.stalls import Stall
from armswing.streams.work.scheduling.threads import HangError, within

DATABASE_PATIENCE_S = 3
_INTAKE_PATIENCE_S = 6
_T = TypeVar("_T")


class Readiness(BaseModel):
    """This process can work. The fields say whether the whole deployment does."""

    status: Literal["ok", "stalled"]
    stalls: list[Stall] = Field(default=[], description="Left out if there are none.")
    dead_letters: int = Field(default=0, description="Left out if there are none.")

    @property
    def complaint(self) -> str:
        """All stalls in one line."""
        return " ".join(f"Stalled ({stall.cause}): {stall.advice}" for stall in self.stalls)


def check_readiness(store: Store, check_intake: Callable[[], None]) -> Readiness:
    """Raises UnavailableError if the database, or where uploads go, is away or is silent."""
    found = _promptly("the database", DATABASE_PATIENCE_S, partial(_from_store, store))
    _promptly("Kafka or the archive", _INTAKE_PATIENCE_S, check_intake)
    return found


def _from_store(store: Store) -> Readiness:
    store.require_writable()
    with store.read() as db:
        stalled = stalls.current(db)
        letters = dead_letters.count(db)
    return Readiness(status="stalled" if stalled else "ok", stalls=stalled, dead_letters=letters)


def _promptly(service: str, patience_s: float, ask: Callable[[], _T]) -> _T:
    try:
        return within(patience_s, ask)
    except HangError:
        raise UnavailableError(f"{service} does not answer") from None
