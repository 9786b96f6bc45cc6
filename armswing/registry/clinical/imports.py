"""Import a table of events or of clinical scores: all of it, or none."""

import math
from collections import Counter

from armswing.errors import InputError
from armswing.registry import cautions, lists
from armswing.registry.bad_rows import BadRows
from armswing.registry.clinical import events, scores
from armswing.registry.clinical.receipts import Imported
from armswing.registry.people import participants
from armswing.registry.staff import access
from armswing.registry.staff.access import User
from armswing.store.database import Store

_EVENT_NAMES = {
    "participant": lists.PARTICIPANT,
    "date": ("date", "event_date", "start_date"),
    "event": ("event", "name"),
    "note": ("note", "comment"),
}
_SCORE_NAMES = {
    "participant": lists.PARTICIPANT,
    "date": ("date", "visit_date", "assessment_date"),
    "name": ("name",),
    "value": ("value",),
}


def import_events(
    store: Store, user: User, file: lists.File, options: lists.ListOptions | None = None
) -> Imported:
    """Record the events that are new. One that was removed by hand stays removed.

    Raises:
        InputError: Lines cannot be used. They are named, and nothing was imported.
    """
    user.require("care")
    table, warnings = lists.read_list(file, _EVENT_NAMES, options)
    for name in ("participant", "date", "event"):
        table.require(*_EVENT_NAMES[name])
    pseudonyms = lists.texts(table, lists.PARTICIPANT)
    dates = lists.dates(table, _EVENT_NAMES["date"])
    names = lists.texts(table, _EVENT_NAMES["event"])
    notes = lists.texts(table, _EVENT_NAMES["note"])

    recorded = 0
    bad = BadRows(table)
    with cautions.heeding(warnings.append), store.write() as db:
        participants.lock_several(db, pseudonyms)
        for row, pseudonym in enumerate(pseudonyms):
            with bad.at(row):
                person = access.locked(db, user, pseudonym)
                note = notes[row] or None
                new = events.NewEvent.checked(event=names[row], date=dates[row], note=note)
                if events.was_removed(db, person.id, new):
                    warnings.append(
                        f"{table.where(row)}: this event was removed, and stays so until it is "
                        "recorded by itself"
                    )
                elif events.add(db, user, person.id, new):
                    recorded += 1
        bad.refuse()
    return Imported(recorded, 0, len(table) - recorded, warnings)


def import_scores(
    store: Store, user: User, file: lists.File, options: lists.ListOptions | None = None
) -> Imported:
    """Record scores. A value replaces the one of that participant, date and name.

    Raises:
        InputError: Lines cannot be used. They are named, and nothing was imported.
    """
    scores.require_may_record(user)
    table, warnings = lists.read_list(file, _SCORE_NAMES, options)
    for spellings in _SCORE_NAMES.values():
        table.require(*spellings)
    pseudonyms = lists.texts(table, lists.PARTICIPANT)
    dates = lists.dates(table, _SCORE_NAMES["date"])
    names = lists.texts(table, _SCORE_NAMES["name"])
    values = table.numbers("value").tolist()
    filled = [row for row, value in enumerate(values) if not math.isnan(value)]
    if len(filled) < len(table):
        warnings.append(f"rows without a value were left out: {len(table) - len(filled)}")

    outcomes: Counter[str] = Counter()
    listed: dict[object, float] = {}
    bad = BadRows(table)
    with store.write() as db:
        participants.lock_several(db, pseudonyms)
        for row in filled:
            with bad.at(row):
                new = scores.NewScore.checked(name=names[row], date=dates[row], value=values[row])
                key = pseudonyms[row], new.date, scores.name_key(new.name)
                if listed.setdefault(key, new.value) != new.value:
                    raise InputError(
                        f"an earlier line gives {new.name} another value on {new.date}. "
                        "Scores of one day, such as on and off medication, need names of their own"
                    )
                outcomes[scores.add(db, user, pseudonyms[row], new)] += 1
        bad.refuse()
    return Imported(outcomes["recorded"], outcomes["corrected"], outcomes["known"], warnings)
