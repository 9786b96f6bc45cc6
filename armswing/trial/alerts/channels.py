"""The two ways in which an alert leaves: a signed webhook, and e-mail.

Each raises NotConfiguredError, UnavailableError if the channel takes nothing now, or ArmswingError
if it refuses this one message. No error holds a secret, since errors are stored and shown.
"""

import base64
import hashlib
import hmac
import json
import smtplib
import ssl
import time
from contextlib import closing, suppress
from email.message import EmailMessage
from email.utils import formatdate
from typing import Any, Literal

from pydantic import Field, SecretStr

from armswing.config import _Section
from armswing.errors import ArmswingError, UnavailableError
from armswing.trial.alerts.kinds import kind_named
from armswing.trial.alerts.records import KINDS

_TIMEOUT_S = 10
_LETTER_TIMEOUT_S = 600  # RFC 5321 lets a server take this long, and giving up would send it twice
_LOGGED_IN = 235
_MAIL_FAULTS: dict[type[Exception], str] = {
    ssl.SSLCertVerificationError: "its certificate is not trusted for that host name",
    smtplib.SMTPAuthenticationError: "check ARMSWING_SMTP_USERNAME and ARMSWING_SMTP_PASSWORD",
    smtplib.SMTPNotSupportedError: "it offers no STARTTLS or no login: see ARMSWING_SMTP_SECURITY",
}


class DeliveryConfig(_Section):
    webhook_secret: SecretStr | None = Field(None, min_length=16)
    smtp_host: str | None = None
    smtp_port: int = Field(587, ge=1, le=65535)
    smtp_security: Literal["starttls", "tls", "none"] = "starttls"
    smtp_username: str | None = None
    smtp_password: SecretStr | None = None
    smtp_from: str | None = None


class NotConfiguredError(ArmswingError):
    """This process lacks a variable that the channel needs."""


def post(url: str, payload: dict[str, Any], config: DeliveryConfig) -> None:
    """Send the payload to the webhook, as signed JSON."""
    if config.webhook_secret is None:
        raise NotConfiguredError("set ARMSWING_WEBHOOK_SECRET")
    import httpx  # slow to load

    body = json.dumps(payload).encode()
    now = int(time.time())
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


def mail(recipient: str, payload: dict[str, Any], config: DeliveryConfig) -> None:
    """Send the payload's alert to one address, as plain text."""
    if not (config.smtp_host and config.smtp_from):
        raise NotConfiguredError("set ARMSWING_SMTP_HOST and ARMSWING_SMTP_FROM")
    try:
        with closing(_connected(config.smtp_host, config)) as smtp:
            if config.smtp_security == "starttls":
                smtp.starttls(context=ssl.create_default_context())
            if config.smtp_username and config.smtp_password:
                _log_in(smtp, config.smtp_username, config.smtp_password.get_secret_value())
            _hand_over(smtp, _letter(config.smtp_from, recipient, payload))
    except (smtplib.SMTPRecipientsRefused, smtplib.SMTPDataError) as error:
        raise ArmswingError(f"the mail server refused it: {_reply(error, config)}") from error
    except (OSError, UnicodeError) as error:
        causes = (_MAIL_FAULTS.get(type(error)), _reply(error, config))
        cause = ": ".join(filter(None, causes))
        raise UnavailableError(f"the mail server cannot be used: {cause}") from error


def _hand_over(smtp: smtplib.SMTP, letter: EmailMessage) -> None:
    smtp.ehlo_or_helo_if_needed()
    assert smtp.sock is not None
    smtp.sock.settimeout(_LETTER_TIMEOUT_S)
    smtp.send_message(letter)
    with suppress(OSError):  # it is delivered, whatever happens now
        smtp.sock.settimeout(_TIMEOUT_S)
        smtp.quit()


def _reply(error: Exception, config: DeliveryConfig) -> str:
    """What the server said, on one line. Or else the kind of error."""
    said: bytes | str
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        code, said = next(iter(error.recipients.values()))
    elif isinstance(error, smtplib.SMTPResponseException):
        code, said = error.smtp_code, error.smtp_error
    else:
        return type(error).__name__
    text = said.decode(errors="replace") if isinstance(said, bytes) else said
    if config.smtp_password:
        text = text.replace(config.smtp_password.get_secret_value(), "...")
    printable = "".join(each if each.isprintable() else " " for each in text)
    return f"{code} {printable[:200]}"


def _connected(host: str, config: DeliveryConfig) -> smtplib.SMTP:
    if config.smtp_security == "tls":
        context = ssl.create_default_context()
        return smtplib.SMTP_SSL(host, config.smtp_port, timeout=_TIMEOUT_S, context=context)
    return smtplib.SMTP(host, config.smtp_port, timeout=_TIMEOUT_S)


def _log_in(smtp: smtplib.SMTP, username: str, password: str) -> None:
    if (username + password).isascii():
        smtp.login(username, password)
        return
    # smtplib logs in with ASCII only, though the mechanism PLAIN is defined for UTF-8.
    smtp.ehlo_or_helo_if_needed()
    credentials = base64.b64encode(f"\0{username}\0{password}".encode()).decode()
    code, answer = smtp.docmd("AUTH", f"PLAIN {credentials}")
    if code != _LOGGED_IN:
        raise smtplib.SMTPAuthenticationError(code, answer)


def _letter(sender: str, recipient: str, payload: dict[str, Any]) -> EmailMessage:
    alert = payload["alert"]
    study = f"{payload['study']} (simulated)" if payload["simulated"] else payload["study"]
    letter = EmailMessage()
    letter["From"] = sender
    letter["To"] = recipient
    letter["Date"] = formatdate()
    letter["Message-ID"] = f"<{payload['id']}@armswing.invalid>"
    letter["Subject"] = (
        f"{study}: {alert['participant']}, {KINDS[alert['kind']]} ({payload['event']})"
    )
    letter.set_content(
        f"{alert['message']}\n\n{kind_named(alert['kind']).next_step}\n\n"
        f"Alert {alert['id']} is {alert['status']}.\n"
        "armswing is research software, not a medical device.\n",
        cte="quoted-printable",
    )
    return letter
