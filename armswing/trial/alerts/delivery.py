"""The job that delivers alerts, each until its recipient has taken it."""

import logging
import time
from dataclasses import dataclass
from typing import Annotated, Any

from sqlalchemy import Connection, Row, select, update

from armswing.columns import Column, columns_of
from armswing.errors import ArmswingError, UnavailableError
from armswing.registry import settings
from armswing.registry.people import participants
from armswing.registry.settings.alerting import WEBHOOK
from armswing.registry.staff.access import User
from armswing.store.database import Store
from armswing.store.schema.response_tables import deliveries
from armswing.trial.alerts import channels
from armswing.trial.alerts.channels import DeliveryConfig as DeliveryConfig

log = logging.getLogger(__name__)
JOB = "deliver"
EVERY_S = 5

_FIRST_RETRY_S = 10
_LONGEST_RETRY_S = 3600
_BUDGET_S = 30  # after which a run reads the settings and the queue afresh
_WAITING = (
    select(deliveries).where(deliveries.c.due_at.is_not(None)).order_by(deliveries.c.created_at)
)
_Delivery = Row[*tuple[Any, ...]]


@dataclass(frozen=True)
class Undelivered:
    """A message about an alert that has not reached its recipient yet."""

    id: Annotated[str, Column("The message's id, which is the same in every attempt.")]
    participant: Annotated[str, Column("The pseudonym.")]
    alert: Annotated[str, Column("The alert's id.")]
    recipient: Annotated[str, Column("An e-mail address, or the webhook.")]
    attempts: Annotated[int, Column("How often it has been tried.")]
    error: Annotated[str | None, Column("Why the last attempt failed.")]


COLUMNS = tuple(column.name for column in columns_of(Undelivered))


def deliver(store: Store, config: DeliveryConfig) -> None:
    """Send what is due, at least once: a crash just after sending sends the same id again.

    The caller holds the lock named JOB. One alert's events reach a recipient in their order.
    """
    with store.read() as db:
        if not db.execute(_WAITING.where(deliveries.c.due_at <= time.time()).limit(1)).first():
            return
        waiting = db.execute(_WAITING).all()
    deadline = time.monotonic() + _BUDGET_S
    held_back: set[tuple[str, str]] = set()
    outages: dict[str, UnavailableError] = {}
    for message in waiting:
        if time.monotonic() > deadline:
            return
        thread = (message.recipient, message.alert)
        is_its_turn = message.due_at <= time.time() and thread not in held_back
        if not (is_its_turn and _attempt(store, message, config, outages)):
            held_back.add(thread)


def undelivered(db: Connection, user: User) -> list[Undelivered]:
    """What still waits, oldest first. Raises ForbiddenError for all but administrators."""
    user.require("manage")
    rows = db.execute(_WAITING.with_only_columns(*deliveries.c[COLUMNS]))
    return [Undelivered(**row._asdict()) for row in rows]


def _attempt(
    store: Store, message: _Delivery, config: DeliveryConfig, outages: dict[str, UnavailableError]
) -> bool:
    """Whether the message is done with. `outages` is by channel: one timeout a run is enough."""
    with store.read() as db:
        owner = participants.find(db, message.participant)
        _, study = settings.current(db)
    attempts = message.attempts + 1
    recipients = study.delivery.recipients(message.payload["site"])
    if owner is None or owner.status == "erased" or message.recipient not in recipients:
        cause = "cancelled: no longer a recipient"
        _note(store, message, attempts=attempts, due_at=None, error=cause)
        return True
    channel = WEBHOOK if message.recipient == WEBHOOK else "mail"
    try:
        if channel in outages:
            raise outages[channel]
        if channel == WEBHOOK:
            channels.post(study.delivery.webhook_url or "", message.payload, config)
        else:
            channels.mail(message.recipient, message.payload, config)
    except channels.NotConfiguredError as error:  # another process may have what it takes
        if message.error != str(error):
            log.warning("an alert waits: %s", error)
            _note(store, message, error=str(error))
        return False
    except Exception as error:  # whatever is wrong with one message must not stop the others
        is_bug = not isinstance(error, ArmswingError)
        log.warning("an alert was not delivered: %s", error, exc_info=is_bug)
        if isinstance(error, UnavailableError):
            outages[channel] = error
        wait_s = min(_FIRST_RETRY_S * 2 ** min(message.attempts, 20), _LONGEST_RETRY_S)
        cause = type(error).__name__ if is_bug else str(error)
        _note(store, message, attempts=attempts, due_at=time.time() + wait_s, error=cause)
        return False
    _note(store, message, attempts=attempts, due_at=None, error=None, delivered_at=time.time())
    return True


def _note(store: Store, message: _Delivery, **state: object) -> None:
    with store.write() as db:
        db.execute(update(deliveries).where(deliveries.c.id == message.id).values(state))
