"""Whose a delivered recording is, by its path or by its device's serial number."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cache
from pathlib import Path

from armswing.errors import InputError
from armswing.ingest_gateway.files import WatchFile
from armswing.ingest_gateway.inbox.listing import Delivered
from armswing.models.signal.placement import Wrist
from armswing.recordings import ReadOptions
from armswing.recordings.recording import peek
from armswing.registry.people.participants import Participant
from armswing.registry.settings.inbox import Inbox, Loan, PathRule, path_regex

People = Mapping[str, Participant]
"""By pseudonym, without the erased."""


@dataclass(frozen=True)
class Named:
    """What a recording's path says."""

    rule: PathRule
    participant: str | None
    wrist: Wrist | None
    serial: str | None
    site: str | None


def named_by_path(recording: Delivered, people: People) -> Named:
    """Raises InputError if no pattern matches the path, or it could name several people."""
    rule = recording.rule
    found = path_regex(rule.pattern).fullmatch(recording.path) if rule else None
    if rule is None or found is None:
        raise InputError("its path fits no pattern of the settings' [inbox]")
    if "{participant}" in rule.pattern:  # With {participant}_*, P1_2_a may be of P1 or of P1_2.
        fitting = {
            pseudonym: match
            for pseudonym in people
            if pseudonym in recording.path
            and (match := path_regex(rule.pattern, pseudonym).fullmatch(recording.path))
        }
        if len(fitting) > 1:
            raise InputError(f"its path could name {' or '.join(fitting)}")
        found = next(iter(fitting.values()), found)
    fields = found.groupdict()
    sides: dict[str, Wrist] = {"l": "left", "r": "right"}
    wrist = sides[fields["wrist"][0].lower()] if "wrist" in fields else rule.wrist
    site = fields.get("site", rule.site)
    return Named(rule, fields.get("participant"), wrist, fields.get("serial"), site)


def placed(path: Path, named: Named, inbox: Inbox, people: People) -> WatchFile:
    """The recording at `path` as one participant's, with the options that read it.

    Raises:
        InputError: It cannot be read, names nobody, or its path and its device disagree.
    """
    rule = named.rule

    def options_in(zone: str) -> ReadOptions:
        given = rule.model_dump(include={"acc_sign", "gyro_unit", "date_order"})
        return ReadOptions(timezone=rule.timezone or zone, **given)

    @cache
    def first_day(pseudonym: str) -> date:
        person = _enrolled(people, pseudonym)
        zone = person.calendar.zone_on(person.today).key
        return person.calendar.date_of(peek(path, options_in(zone)).first_s)

    serial = named.serial
    if serial is None and (inbox.devices or not named.participant):
        serial = peek(path, options_in("UTC")).serial
    loans = [loan for loan in inbox.devices if serial and loan.is_of(serial)]
    current = [
        loan
        for loan in loans
        if loan.participant in people
        and loan.days[0] <= first_day(loan.participant) <= loan.days[1]
    ]
    loan = next(iter(current), None)
    if named.participant:
        _refuse_disagreement(named, loan)
    elif loan is None:
        raise InputError(_why_nobody(serial, loans, people))

    person = _enrolled(people, named.participant or current[0].participant)
    day = first_day(person.id)
    wrist = named.wrist or (loan and loan.wrist) or _only_wrist(person, day)
    return WatchFile(person.id, wrist, path, options_in(person.calendar.zone_on(day).key))


def _enrolled(people: People, pseudonym: str) -> Participant:
    if pseudonym not in people:
        raise InputError(f"there is no participant {pseudonym[:64]!r}")
    return people[pseudonym]


def _refuse_disagreement(named: Named, loan: Loan | None) -> None:
    if loan is None:
        return
    is_other_wrist = loan.wrist and named.wrist and loan.wrist != named.wrist
    if loan.participant != named.participant or is_other_wrist:
        raise InputError(
            f"its path names {named.participant}, but the settings give the device {loan.serial} "
            "to another participant or wrist on that date"
        )


def _why_nobody(serial: str | None, loans: list[Loan], people: People) -> str:
    if serial is None:
        return "its path names no participant, and it holds no serial number"
    if not any(loan.participant in people for loan in loans):
        return f"the settings give the device {serial[:64]} to nobody who is enrolled"
    return f"the settings give the device {serial[:64]} to nobody on the date of this recording"


def _only_wrist(person: Participant, day: date) -> Wrist:
    placements = list(person.placements(day).values())
    if len(placements) != 1:
        raise InputError(f"{person.id} has two watches, and nothing says which wrist this is")
    return placements[0].wrist
