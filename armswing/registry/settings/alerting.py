"""Which alerts are raised, and where they go."""

import re
from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field

from armswing.errors import InputError
from armswing.models.response.rule import Rule
from armswing.registry.documents import Document
from armswing.registry.people.participants import Label
from armswing.registry.people.sites import same_site

WEBHOOK = "webhook"


class Alerts(Document):
    """False turns one off."""

    response: bool = True
    wearing_off: bool = True
    arm_swing: bool = True
    rule: Rule = Rule()
    silent_hours: float = Field(48, gt=0, le=100_000)
    min_worn_days: int = Field(3, ge=0, le=7)
    """Of the last seven."""
    low_reporting: bool = False
    """Alert when someone stops reporting. Turn it on if people are asked to report every dose."""
    min_reported_percent: float = Field(50, gt=0, le=100)
    """Of the last seven days' prescribed doses, reported as taken or missed."""


def _webhook(text: str) -> str:
    parts = urlsplit(text)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
        raise InputError("must begin with https:// or http://, and name a host")
    if not re.fullmatch(r"[!-~]+", text):
        raise InputError("must be ASCII, without spaces")
    if "@" in parts.netloc or parts.query:
        raise InputError("must hold no password or query, since settings are not secret")
    return text


Address = Annotated[str, Field(pattern=r"^[A-Za-z0-9._%+'-]+@[A-Za-z0-9.-]+$", max_length=254)]


class Delivery(Document):
    webhook_url: Annotated[str, AfterValidator(_webhook)] | None = None
    emails: tuple[Address, ...] = ()
    site_emails: dict[Label, tuple[Address, ...]] = Field(default_factory=dict)

    def recipients(self, site: str | None) -> list[str]:
        """Where an alert about someone at that site goes: WEBHOOK, and e-mail addresses."""
        addresses = list(self.emails)
        for name, own in self.site_emails.items():
            if site and same_site(name, site):
                addresses += own
        webhook = [WEBHOOK] if self.webhook_url else []
        return list(dict.fromkeys(webhook + addresses))
