"""Where a deployment's inboxes are, and the job that looks at them."""

import math

from armswing.config import _Section, configured
from armswing.errors import InputError
from armswing.store.database import Store
from armswing.streams.work.scheduling.jobs import Job

JOB = "inbox"
_EVERY_S = 60
_BUDGET_S = 45


class InboxConfig(_Section):
    inbox: str | None = None
    """Folders and s3://bucket/prefix, with commas between. Only the server's operator may say
    which of its files are read, so this is not among the settings."""

    @property
    def addresses(self) -> list[str]:
        given = (address.strip() for address in (self.inbox or "").split(","))
        return list(dict.fromkeys(address.rstrip("/") for address in given if address))


def jobs() -> list[Job]:
    """The job, if the environment names an inbox."""
    return [Job(JOB, _EVERY_S, _look)] if configured(InboxConfig).addresses else []


def look_now(store: Store, *, settle_s: float | None) -> None:
    """Take in all that is due. Raises InputError if the environment names no inbox."""
    if not configured(InboxConfig).addresses:
        raise InputError("ARMSWING_INBOX is not set: give it a folder, or s3://bucket/prefix")
    with store.exclusive(JOB, wait=True):
        _look(store, budget_s=math.inf, settle_s=settle_s)


def _look(store: Store, *, budget_s: float = _BUDGET_S, settle_s: float | None = None) -> None:
    from armswing.ingest_gateway.inbox import taking  # pyarrow is slow to load

    taking.look(store, configured(InboxConfig).addresses, budget_s=budget_s, settle_s=settle_s)
