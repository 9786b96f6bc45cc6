"""Doses: add, move or remove one, and follow a change of prescription."""

from datetime import UTC, datetime
from typing import Annotated

from fastapi import Path, Response

from armswing.dashboards.pages.forms import Posted, done, require_may_change
from armswing.dashboards.pages.routing import new_router
from armswing.dashboards.pages.visits import Visiting
from armswing.errors import InputError
from armswing.models.calendar import ONE_DAY
from armswing.registry.documents import Document
from armswing.registry.people import dates
from armswing.registry.people.participants import ClockTime, Day, Participant
from armswing.registry.staff import access
from armswing.registry.staff.access import NotFoundError
from armswing.trial.admin import corrections
from armswing.trial.doses import dose_log
from armswing.trial.doses.records import Dose, count_after_leaving, list_doses, version_of
from armswing.trial.response import baselines

router = new_router()
_PATH = "/participants/{pseudonym}/doses"
_SHOWN = 14 * ONE_DAY
_ADDED = {
    dose_log.Outcome.RECORDED: "The dose is recorded.",
    dose_log.Outcome.CORRECTED: "The dose that was on record at that time is changed.",
    dose_log.Outcome.KNOWN: "That dose was already on record.",
}
_UnixSeconds = Annotated[int, Path(ge=0, lt=2**32)]


class _LocalTime(Document):
    date: Day
    time: ClockTime

    @property
    def clock(self) -> datetime:
        return datetime.combine(self.date, self.time)


class _Since(Document):
    since: Day


@router.get(_PATH)
def doses_page(visit: Visiting, pseudonym: str, on: Day | None = None) -> Response:
    """Two weeks of doses that hold the day `on`, which is also the date of a new dose."""
    with visit.store.read() as db:
        person = access.participant(db, visit.user, pseudonym)
        latest = person.last_day or person.today
        day = on or latest
        last = latest if latest - _SHOWN < day <= latest else day
        first = last - _SHOWN + ONE_DAY
        doses = list_doses(db, person, first=first, last=last)
        started = baselines.baselines_of(db, person)
        left_out = count_after_leaving(db, person)
    return visit.page(
        "care/doses",
        person=person,
        day=day,
        first=first,
        last=last,
        earlier=last - _SHOWN,
        later=min(last + _SHOWN, latest),
        doses=doses[::-1],
        drugs=sorted(
            {dose.drug for dose in doses if dose.drug}.union(visit.study.doses.drugs or ())
        ),
        baselines=started,
        left_out=left_out,
    )


@router.post(_PATH)
def add_dose(visit: Visiting, pseudonym: str, form: Posted) -> Response:
    """Record a dose at a time on the participant's own clock."""
    with form.or_show(doses_page, visit, pseudonym), visit.store.write() as db:
        person = access.locked(db, visit.user, pseudonym)
        clock = form.document(_LocalTime).clock
        dose = form.document(Dose, taken_at=_instant(person, clock))
        outcome = dose_log.enter(db, visit.user, pseudonym, dose, clock=clock)
    return done(_list_with(person, dose.taken_at), _ADDED[outcome])


@router.get(_PATH + "/{taken_s}")
def dose_page(visit: Visiting, pseudonym: str, taken_s: _UnixSeconds, drug: str = "") -> Response:
    """The forms that change the dose of `drug` at `taken_s`, in Unix seconds."""
    require_may_change(visit)
    with visit.store.read() as db:
        person = access.participant(db, visit.user, pseudonym)
        day = person.calendar.date_of(taken_s)
        that_day = list_doses(db, person, first=day, last=day)
    at_that_time = {dose.drug or "": dose for dose in that_day if dose.taken_at == _utc(taken_s)}
    if drug not in at_that_time:
        raise NotFoundError("there is no such dose: it may have been moved or removed")
    dose = at_that_time.pop(drug)
    others = list(at_that_time.values())
    return visit.page(
        "care/dose", person=person, dose=dose, others=others, version=version_of(dose)
    )


@router.post(_PATH + "/{taken_s}/move")
def move_dose(visit: Visiting, pseudonym: str, taken_s: _UnixSeconds, form: Posted) -> Response:
    """Give a dose another time, alone or with all that were taken with it."""
    drug = form.fields.get("drug", "")
    with form.or_show(dose_page, visit, pseudonym, taken_s, drug), visit.store.write() as db:
        person = access.locked(db, visit.user, pseudonym)
        clock = form.document(_LocalTime).clock
        to = _instant(person, clock)
        only = None if form.text("together") else drug
        if not dose_log.move(db, visit.user, pseudonym, _utc(taken_s), to, only, clock=clock):
            raise InputError("time: the dose is at that time already")
    return done(_list_with(person, to), f"The dose is moved to {person.clock_text(to)}.")


@router.post(_PATH + "/{taken_s}/amount")
def correct_dose(visit: Visiting, pseudonym: str, taken_s: _UnixSeconds, form: Posted) -> Response:
    """Replace the amount of the dose at `taken_s`, in Unix seconds."""
    drug = form.fields.get("drug", "")
    with form.or_show(dose_page, visit, pseudonym, taken_s, drug), visit.store.write() as db:
        person = access.locked(db, visit.user, pseudonym)
        dose = form.document(Dose, taken_at=_utc(taken_s))
        changed = dose_log.amend(db, visit.user, pseudonym, dose)
    notice = (
        "The dose is corrected." if changed else "Nothing was changed: it was on record like that."
    )
    return done(_list_with(person, dose.taken_at), notice)


@router.post(_PATH + "/{taken_s}/removal")
def remove_dose(visit: Visiting, pseudonym: str, taken_s: _UnixSeconds, form: Posted) -> Response:
    """Remove the dose of one drug at `taken_s`, in Unix seconds."""
    drug = form.fields.get("drug", "")
    with form.or_show(dose_page, visit, pseudonym, taken_s, drug), visit.store.write() as db:
        person = access.locked(db, visit.user, pseudonym)
        dose_log.remove(db, visit.user, pseudonym, _utc(taken_s), drug)
    return done(_list_with(person, _utc(taken_s)), "The dose is removed.")


@router.post("/participants/{pseudonym}/schedule")
def correct_schedule(visit: Visiting, pseudonym: str, form: Posted) -> Response:
    """Set the prescribed times of doses from a date on."""
    with form.or_show(doses_page, visit, pseudonym), visit.store.write() as db:
        # Left empty, the times say that nothing is prescribed.
        change = form.document(corrections.Correction, dose_times=form.text("dose_times"))
        notes = corrections.correct(db, visit.user, pseudonym, change)
    return done(_PATH.format(pseudonym=pseudonym), "The prescribed times are saved.", *notes)


@router.post("/participants/{pseudonym}/schedule/{since}/removal")
def remove_schedule(visit: Visiting, pseudonym: str, since: Day, form: Posted) -> Response:
    """Take back the prescription of that date."""
    with form.or_show(doses_page, visit, pseudonym), visit.store.write() as db:
        entry = corrections.Entry(of="dose_times", since=since)
        corrections.remove(db, visit.user, pseudonym, entry)
    return done(_PATH.format(pseudonym=pseudonym), f"The times from {since} are removed.")


@router.post("/participants/{pseudonym}/baselines")
def start_baseline(visit: Visiting, pseudonym: str, form: Posted) -> Response:
    """After a planned change of medication, compare only with days from that date on."""
    with form.or_show(doses_page, visit, pseudonym), visit.store.write() as db:
        since = form.document(_Since).since
        dates.doubt_if_far(access.locked(db, visit.user, pseudonym), since, "the baseline")
        baselines.start_baseline(db, visit.user, pseudonym, since, form.text("reason"))
    return done(_PATH.format(pseudonym=pseudonym), f"A new baseline starts on {since}.")


@router.post("/participants/{pseudonym}/baselines/{since}/removal")
def remove_baseline(visit: Visiting, pseudonym: str, since: Day, form: Posted) -> Response:
    """Undo `start_baseline` for that date."""
    with form.or_show(doses_page, visit, pseudonym), visit.store.write() as db:
        baselines.remove_baseline(db, visit.user, pseudonym, since)
    return done(_PATH.format(pseudonym=pseudonym), f"No baseline starts on {since} any more.")


def _instant(person: Participant, clock: datetime) -> datetime:
    from armswing.trial.doses import diary  # pyarrow is slow to load

    try:
        return diary.instant(person, str(clock))
    except InputError as error:
        raise InputError(f"time: {error}") from None


def _utc(unix_s: int) -> datetime:
    return datetime.fromtimestamp(unix_s, UTC)


def _list_with(person: Participant, taken_at: datetime) -> str:
    """The address of a list that shows that dose."""
    day = person.calendar.date_of(taken_at.timestamp())
    return f"{_PATH.format(pseudonym=person.id)}?on={day}"
