"""Templates, and the headers of every page."""

import datetime as dt
import time
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Any

import jinja2
from fastapi.responses import HTMLResponse, RedirectResponse

from armswing.dashboards.pages.feedback import (
    NOTICE,
    OPTION_LABELS,
    REFUSED_FORM,
    form_state,
    with_field_names,
)
from armswing.dashboards.pages.navigation import LINKS
from armswing.dashboards.pages.qr import qr_code
from armswing.models.calendar import Calendar
from armswing.registry.people.participants import Participant
from armswing.trial.alerts.records import KINDS

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Opener-Policy": "same-origin",
}
_ABSENT = "\N{EN DASH}"


def render(template: str, *, status: int = 200, **values: Any) -> HTMLResponse:
    """A page from templates/. While a refused form is shown again, its status is the refusal's."""
    refused = REFUSED_FORM.get()
    page = _TEMPLATES.get_template(f"{template}.html")
    html = page.render(values, refused=refused, notice=NOTICE.get())
    return HTMLResponse(html, refused.status if refused else status, HEADERS)


def redirect(path: str) -> RedirectResponse:
    """Lead the browser to GET that path."""
    return RedirectResponse(path, 303, HEADERS)


def number(value: float | None, digits: int = 0, unit: str = "") -> str:
    """With thousands apart, and a dash for what was not measured."""
    return _ABSENT if value is None else f"{value:z,.{digits}f}{unit}"


def duration(seconds: float | None) -> str:
    """In the largest unit of which it holds two, rounded down."""
    if seconds is None:
        return _ABSENT
    for unit, size in (("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds // size:.0f} {unit}"
    return f"{seconds:.0f} s"


def exact_duration(seconds: float) -> str:
    """As "9 h 40 min" or "1 min 20 s". Rounded down, so that a shortfall never looks enough."""
    hours, rest_s = divmod(int(seconds), 3600)
    minutes, rest_s = divmod(rest_s, 60)
    parts = {"h": hours, "min": minutes, "s": rest_s if seconds < 600 else 0}
    return " ".join(f"{count} {unit}" for unit, count in parts.items() if count) or "0 min"


def heard(time_s: float | None) -> str:
    """How long ago. It is known only to the end of a block, which for a live watch lies ahead."""
    if time_s is None:
        return "never"
    age_s = time.time() - time_s
    return "just now" if age_s < 300 else f"{duration(age_s)} ago"


def moment(value: datetime | float | str) -> str:
    """A time, Unix seconds or ISO 8601, to the minute in UTC."""
    if isinstance(value, str):
        value = datetime.fromisoformat(value)
    at = value if isinstance(value, datetime) else datetime.fromtimestamp(value, UTC)
    return f"{at.astimezone(UTC):%Y-%m-%d %H:%M} UTC"


def local(value: datetime | float, calendar: Calendar, pattern: str = "%H:%M") -> str:
    """A time or Unix seconds, on the participant's own clock of that day."""
    time_s = value.timestamp() if isinstance(value, datetime) else value
    zone = calendar.zone_on(calendar.date_of(time_s))
    return datetime.fromtimestamp(time_s, zone).strftime(pattern)


def when(value: datetime | float, person: Participant) -> str:
    """A time or Unix seconds, with its date, on the participant's own clock."""
    return person.clock_text(value)


def clock_times(times: Iterable[dt.time]) -> str:
    """A schedule, as it is typed: "08:00, 13:00"."""
    return ", ".join(f"{each:%H:%M}" for each in times)


def sentence(cause: str) -> str:
    """An error's message, with a capital and a full stop. A first word that is a name stays."""
    cause = with_field_names(cause)
    first_word = cause.partition(" ")[0].rstrip(",:")
    start = cause[:1].upper() if first_word.isalpha() else cause[:1]
    return f"{start}{cause[1:].removesuffix('.')}."


_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters.update(number=number, duration=duration, heard=heard, moment=moment, when=when)
_TEMPLATES.filters.update(local=local, clock_times=clock_times, sentence=sentence, qr=qr_code)
_TEMPLATES.filters.update(exact_duration=exact_duration)
_TEMPLATES.globals.update(KINDS=KINDS, LINKS=LINKS, OPTIONS=OPTION_LABELS, form_state=form_state)
