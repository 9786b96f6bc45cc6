"""The job that delivers alerts by signed webhook and by e-mail, until each has been taken."""

import hashlib
import hmac
import json
import logging
import smtplib
import ssl
import time
from email.message import EmailMessage
from email.utils import formatdate
from typing import Any, Literal

from pydantic import Field, SecretStr
from sqlalchemy import Connection, select, update

from armswing.config import _Section
from armswing.errors import ArmswingError, UnavailableError
from armswing.registry import participants, settings
from armswing.registry.access import User
from armswing.registry.settings.alerting import WEBHOOK
from armswing.store.database import Store
from armswing.store.schema.response_tables import deliveries
from armswing.trial.alerts.lifecycle import KINDS

log = logging.getLogger(__name__)
JOB, EVERY_S = "deliver", 5
COLUMNS = ("id", "participant", "alert", "recipient", "attempts", "error")
_TIMEOUT_S, _FIRST_RETRY_S, _LONGEST_RETRY_S, _BUDGET_S = 10, 10, 3600, 30


class DeliveryConfig(_Section):
    webhook_secret: SecretStr | None = Field(None, min_length=16)
    smtp_host: str | None = None
    smtp_port: int = Field(587, ge=1, le=65535)
    smtp_security: Literal["starttls", "tls", "none"] = "starttls"
    smtp_username: str | None = None
    smtp_password: SecretStr | None = None
    smtp_from: str | None = None


def deliver(store: Store, config: DeliveryConfig) -> None:
    """At least once: a crash just after sending sends the same id again.

    The caller holds the lock named JOB. One alert's events reach a recipient in their order.
    """
    waiting = select(deliveries).where(deliveries.c.due_at.is_not(None))
    with store.read() as db:
        if not db.execute(waiting.where(deliveries.c.due_at <= time.time()).limit(1)).first():
            return
        rows = db.execute(waiting.order_by(deliveries.c.created_at)).all()
        wanted = settings.current(db)[1].delivery
    began, held = time.monotonic(), set[tuple[str, str]]()
    down: dict[bool, ArmswingError] = {}  # by channel: one timeout in a run is enough
    for row in rows:
        is_webhook = row.recipient == WEBHOOK
        if row.due_at > time.time() or (row.recipient, row.alert) in held:
            held.add((row.recipient, row.alert))
            continue
        if time.monotonic() - began > _BUDGET_S:
            return  # the other jobs get their turn
        with store.read() as db:
            owner = participants.find(db, row.participant)
        state: dict[str, Any] = {"due_at": None, "attempts": row.attempts + 1, "error": None}
        try:
            if (
                not owner
                or owner.status == "erased"
                or row.recipient not in wanted.recipients(row.payload["site"])
            ):
                state["error"] = "cancelled: no longer a recipient"
            elif is_webhook in down:
                raise down[is_webhook]
            elif is_webhook:
                _post(wanted.webhook_url or "", row.payload, config)
            else:
                _mail(row.recipient, row.payload, config)
        except _NotConfiguredError as error:  # another process may have what it takes
            held.add((row.recipient, row.alert))
            if row.error == str(error):
                continue
            log.warning("an alert waits: %s", error)
            state = {"error": str(error)}
        except ArmswingError as error:
            log.warning("an alert was not delivered: %s", error)
            held.add((row.recipient, row.alert))
            if isinstance(error, UnavailableError):
                down[is_webhook] = error
            wait_s = min(_FIRST_RETRY_S * 2 ** min(row.attempts, 20), _LONGEST_RETRY_S)
            state |= {"due_at": time.time() + wait_s, "error": str(error)}
        if not state["error"]:
            state["delivered_at"] = time.time()
        with store.write() as db:
            db.execute(update(deliveries).where(deliveries.c.id == row.id).values(state))


def undelivered(db: Connection, user: User) -> list[dict[str, Any]]:
    user.require("manage")
    query = select(*deliveries.c[COLUMNS]).where(deliveries.c.due_at.is_not(None))
    return [row._asdict() for row in db.execute(query.order_by(deliveries.c.created_at))]


class _NotConfiguredError(ArmswingError):
    pass


def _post(url: str, payload: dict[str, Any], config: DeliveryConfig) -> None:
    if config.webhook_secret is None:
        raise _NotConfiguredError("set ARMSWING_WEBHOOK_SECRET")
    import httpx  # slow to load

    body, now = json.dumps(payload).encode(), int(time.time())
    secret = config.webhook_secret.get_secret_value().encode()
    signature = hmac.new(secret, b"%d.%s" % (now, body), hashlib.sha256).hexdigest()
    headers = {"Content-Type": "application/json", "Armswing-Signature": f"t={now},v1={signature}"}
    try:
        with httpx.stream(
            "POST", url, content=body, headers=headers, timeout=_TIMEOUT_S, trust_env=False
        ) as answer:
            if not answer.is_success:
                raise ArmswingError(f"the webhook answered {answer.status_code}")
    except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
        raise UnavailableError(f"the webhook cannot be reached: {type(error).__name__}") from error


def _mail(recipient: str, payload: dict[str, Any], config: DeliveryConfig) -> None:
    if not (config.smtp_host and config.smtp_from):
        raise _NotConfiguredError("set ARMSWING_SMTP_HOST and ARMSWING_SMTP_FROM")
    server: tuple[str, int] = config.smtp_host, config.smtp_port
    try:
        with (
            smtplib.SMTP_SSL(*server, timeout=_TIMEOUT_S, context=ssl.create_default_context())
            if config.smtp_security == "tls"
            else smtplib.SMTP(*server, timeout=_TIMEOUT_S)
        ) as smtp:
            if config.smtp_security == "starttls":
                smtp.starttls(context=ssl.create_default_context())
            if config.smtp_username and config.smtp_password:
                smtp.login(config.smtp_username, config.smtp_password.get_secret_value())
            smtp.send_message(_letter(config.smtp_from, recipient, payload))
    except (smtplib.SMTPRecipientsRefused, smtplib.SMTPDataError) as error:
        raise ArmswingError(f"the mail server refused it: {type(error).__name__}") from error
    except (OSError, UnicodeError) as error:
        raise UnavailableError(f"the mail server cannot be used: {type(error).__name__}") from error


def _letter(sender: str, recipient: str, payload: dict[str, Any]) -> EmailMessage:
    alert, letter = payload["alert"], EmailMessage()
    study = payload["study"] + " (simulated)" * payload["simulated"]
    letter["From"], letter["To"], letter["Date"] = sender, recipient, formatdate()
    letter["Message-ID"] = f"<{payload['id']}@armswing.invalid>"
    letter["Subject"] = (
        f"{study}: {alert['participant']}, {KINDS[alert['kind']]} ({payload['event']})"
    )
    letter.set_content(
        f"{alert['message']}\n\nAlert {alert['id']} is {alert['status']}.\n"
        "armswing is research software, not a medical device.\n",
        cte="quoted-printable",
    )
    return letter
