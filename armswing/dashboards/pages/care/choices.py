"""What several forms offer to choose from."""

from functools import cache
from typing import TYPE_CHECKING
from zoneinfo import available_timezones

from sqlalchemy import Connection

from armswing.dashboards.pages.forms import Form
from armswing.registry.staff import access
from armswing.registry.staff.access import User

if TYPE_CHECKING:
    from armswing.recordings.options import ListOptions


@cache
def zones() -> list[str]:
    """The IANA names of places, such as Europe/Amsterdam, and UTC."""
    places = [name for name in available_timezones() if "/" in name and not name.startswith("Etc")]
    return sorted([*places, "UTC"])


def sites(db: Connection, user: User) -> list[str]:
    """A clinician's own, or else all that the study has so far."""
    if user.sites:
        return list(user.sites)
    return sorted({person.site for person in access.visible(db, user) if person.site})


def list_options(form: Form) -> "ListOptions":
    """From the fields of the macro `list_file` in templates/care/parts.html."""
    from armswing.recordings.options import ListOptions  # pyarrow is slow to load

    return ListOptions(date_order=form.text("date_order"), encoding=form.text("encoding"))
