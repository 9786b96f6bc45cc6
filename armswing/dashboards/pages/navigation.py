"""The links at the top of every page."""

from dataclasses import dataclass

from armswing.registry.staff.access import Right


@dataclass(frozen=True)
class Link:
    """It leads to `/view`, and is marked on each page whose template sets that `view`."""

    view: str
    label: str
    right: Right


LINKS = (
    Link("oversight", "Oversight", "cohort"),
    Link("cohort", "Cohort", "cohort"),
    Link("participants", "Participants", "read"),
    Link("alerts", "Alerts", "read"),
    Link("downloads", "Downloads", "cohort"),
    Link("operations", "Operations", "manage"),
    Link("admin", "Administration", "audit"),
)
