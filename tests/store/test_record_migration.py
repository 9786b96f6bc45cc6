"""Records from before schema 0007 get their stated dates and transfers from the audit trail."""

import json
from datetime import date

from sqlalchemy import select, text

from armswing.registry.people import participants
from armswing.store.migrations import upgrade
from armswing.store.schema import metadata, work_tables

AUDIT = text(
    "INSERT INTO audit VALUES (:number, :at, 'ada', :action, :participant, :change, '', '')"
)
VALUE = text(
    "INSERT INTO period_values (participant, period, date, wrist, gait, bouts, valid, reason, "
    "flags, lost_samples, clipped_samples, disputed_samples, method, settings_version, revision) "
    "VALUES (:id, 'day', :day, 'left', 'filtered', 'all', TRUE, '', '', 0, 0, 0, 'm', 0, 1)"
)
# It was already the 11th in Tokyo.
ENTERED_AT = "2025-03-10T20:00:00.000+00:00"
AMENDED_AT = "2025-04-01T03:00:00.000+00:00"
# By pseudonym: what was enrolled, and what was amended.
PEOPLE = {
    "amended": ({}, {"enrolled": "2025-03-05"}),
    "defaulted": ({}, {"site": "north "}),
    "moved": ({}, {"site": "South"}),
    "stated": ({"enrolled": "2025-03-10"}, {"affected_side": "left"}),
}


def released_record(pseudonym):
    return {
        "format": 1,
        "id": pseudonym,
        "status": "active",
        "enrolled": "2025-03-11",
        "withdrawn": None,
        "site": "North",
        "arm": None,
        "affected_side": None,
        "zones": [["0001-01-01", "Asia/Tokyo"]],
        "watches": [[["0001-01-01", {"wrist": "left", "axes": "x,y,z"}]]],
        "schedules": [],
    }


def write_released_study(db):
    metadata.drop_all(db)
    db.execute(text("DROP TABLE alembic_version"))
    if db.dialect.name == "postgresql":
        db.execute(text("DROP SCHEMA public CASCADE; CREATE SCHEMA public"))  # its functions too
    upgrade(db, "0004")
    entries = []
    for name, (enrolled, amended) in PEOPLE.items():
        first = released_record(name) | enrolled
        last = first | amended
        entries.append((ENTERED_AT, "participant.enrol", name, {"old": None, "new": first}))
        entries.append((AMENDED_AT, "participant.amend", name, {"old": first, "new": last}))
        row = {"id": name, "document": json.dumps(last)}
        db.execute(text("INSERT INTO participants VALUES (:id, :document)"), row)
        db.execute(VALUE, [{"id": name, "day": date(2025, 3, n)} for n in (1, 7, 12)])
    for number, (at, action, name, change) in enumerate(entries, 1):
        entry = {"number": number, "at": at, "action": action, "participant": name}
        db.execute(AUDIT, entry | {"change": json.dumps(change)})


def test_only_stated_dates_limit_and_their_days_are_computed_again(store):
    with store.write() as db:
        write_released_study(db)
        upgrade(db)
        people = {person.id: person for person in participants.everyone(db)}
        task = work_tables.tasks.c
        waiting = db.execute(select(task.participant, task.key).where(task.kind == "day")).all()
    assert [name for name in people if people[name].enrolled_stated] == ["amended", "stated"]
    assert sorted(waiting) == [
        ("amended", "2025-03-01"),
        ("stated", "2025-03-01"),
        ("stated", "2025-03-07"),
    ]
    assert (people["defaulted"].site, people["defaulted"].sites) == ("North", ())
    moved = people["moved"]
    assert [moved.site_on(date(2025, 3, 31)), moved.site_on(date(2025, 4, 1))] == ["North", "South"]
