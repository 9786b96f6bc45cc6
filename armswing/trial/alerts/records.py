"""An alert as it is stored, listed, exported and delivered."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Annotated, Any, Literal

from sqlalchemy import Connection, Row, select

from armswing.columns import Column
from armswing.models.response.rule import Direction
from armswing.registry.people.participants import Participant
from armswing.store.schema.response_tables import alerts
from armswing.trial.alerts.kinds import ALERT_KINDS, kind_named
from armswing.trial.response.records import DosesAssumed, DosesReported, FittingPlacement

Status = Literal["open", "resolved", "retracted"]
KINDS = {name: kind.title for name, kind in ALERT_KINDS.items()}
"""The title of each kind of alert."""

_NEVER_BLINDED = {
    *("id", "participant", "wrist", "kind", "status", "since", "date", "ended", "basis"),
    *("baseline_days", "recent_days", "raised_at", "closed_at", "settings_version"),
    *("acknowledged_at", "acknowledged_by", "note", "doses_reported", "doses_assumed"),
}
_TIMES = ("raised_at", "closed_at", "acknowledged_at")


@dataclass(frozen=True, kw_only=True)
class Alert:
    """One alert about one wrist of one participant."""

    id: Annotated[str, Column("The alert's identifier.")]
    participant: Annotated[str, Column("Pseudonym.")]
    wrist: Annotated[str, Column("left or right.")]
    kind: Annotated[str, Column("What the alert is about.")]
    direction: Annotated[
        Direction | None, Column("decrease or increase. Earlier wearing off is a decrease.")
    ] = None
    status: Annotated[Status, Column("open, resolved or retracted.")]
    since: Annotated[dt.date, Column("First day of what the alert reports.")]
    date: Annotated[dt.date, Column("The local day on which it fired.")]
    ended: Annotated[dt.date | None, Column("The day on which the alert ended.")] = None
    message: Annotated[str, Column("What changed, by how much, since when, and on how much data.")]
    baseline_deg: Annotated[float | None, Column("The baseline's value, in degrees.")] = None
    recent_deg: Annotated[float | None, Column("The value from since to date, in degrees.")] = None
    change_deg: Annotated[float | None, Column("recent_deg minus baseline_deg.")] = None
    baseline_days: Annotated[int | None, Column("Days with data in the baseline.")] = None
    recent_days: Annotated[
        int | None, Column("Days with data from since to date. For low wear, days worn enough.")
    ] = None
    raised_at: Annotated[dt.datetime, Column("When the alert was raised, in UTC.")]
    closed_at: Annotated[
        dt.datetime | None, Column("When it was resolved or retracted, in UTC.")
    ] = None
    acknowledged_at: Annotated[
        dt.datetime | None, Column("When it was last acknowledged, in UTC.")
    ] = None
    acknowledged_by: Annotated[str | None, Column("The account that acknowledged it.")] = None
    note: Annotated[str | None, Column("The latest note. `alert-notes` has them all.")] = None
    settings_version: Annotated[int, Column("Version of the settings. 0 is the defaults.")]
    baseline_min: Annotated[
        float | None, Column("Minutes from a dose until it wears off, in the baseline.")
    ] = None
    recent_min: Annotated[float | None, Column("The same from since to date, in minutes.")] = None
    change_min: Annotated[float | None, Column("recent_min minus baseline_min.")] = None
    basis: Annotated[
        str | None, Column("What a change alert compared: its measure, method and baseline.")
    ] = None
    doses_reported: DosesReported = None
    doses_assumed: DosesAssumed = None
    corrections: tuple[FittingPlacement, ...] = ()
    """Of an orientation alert."""

    @property
    def title(self) -> str:
        return kind_named(self.kind).title

    @property
    def next_step(self) -> str:
        return kind_named(self.kind).next_step


def without_values(alert: Alert) -> Alert:
    """The alert for someone who may not know endpoint values: that, but not how, it changed.

    A kind or a field is blinded unless it is declared to be harmless.
    """
    if not kind_named(alert.kind).shows_values:
        return alert
    message = f"A change was found, since {alert.since}. Its size and direction are blinded."
    return Alert(message=message, **{name: getattr(alert, name) for name in _NEVER_BLINDED})


def alerts_of(db: Connection, owner: Participant) -> list[Alert]:
    """All of one participant's alerts, oldest first."""
    query = select(alerts).where(alerts.c.participant == owner.id)
    return from_rows(db.execute(query.order_by(alerts.c.date, alerts.c.raised_at)))


def from_rows(rows: Iterable[Row[Any]]) -> list[Alert]:
    """The alerts in whole rows of the `alerts` table."""
    found = []
    for row in rows:
        cells = row._asdict()
        for name in _TIMES:
            if cells[name] is not None:
                cells[name] = dt.datetime.fromtimestamp(cells[name], dt.UTC)
        cells["corrections"] = tuple(FittingPlacement(**fit) for fit in row.corrections or ())
        found.append(Alert(**cells))
    return found


def to_row(alert: Alert) -> dict[str, Any]:
    """The alert as a row of the `alerts` table, which keeps times as Unix seconds."""
    cells = asdict(alert)
    for name in _TIMES:
        if cells[name] is not None:
            cells[name] = cells[name].timestamp()
    return cells
