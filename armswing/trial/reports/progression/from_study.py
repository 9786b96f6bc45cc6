"""People's weekly values and events from the study, within what the user may see."""

from datetime import date, timedelta

import numpy as np
from sqlalchemy import Connection

from armswing.errors import InputError
from armswing.registry import settings
from armswing.registry.clinical.events import Event, events_of, first_of
from armswing.registry.settings import Settings
from armswing.registry.settings.endpoints import PRESETS, Prespecified
from armswing.registry.staff import access
from armswing.registry.staff.access import User
from armswing.trial.reports import endpoint_values, pooling
from armswing.trial.reports.endpoint_values import Weekly
from armswing.trial.reports.observations import change_from
from armswing.trial.reports.progression.followed import EVERYONE, Ending, Followed, Person, some
from armswing.trial.reports.weeks import Course, courses

_MIDDLE = timedelta(3)
_SUNDAY = timedelta(6)
_BASELINE_FROM_DAY = -14
"""In a study without a baseline window. Weeks that end earlier are a run-in."""


def chosen_endpoint(study: Settings, name: str | None) -> Prespecified:
    """The endpoint of that code, or a preset. Without a name, the first listed, or else ROMMED.

    Raises:
        InputError: There is none of that name.
    """
    if name is None:
        return study.endpoints[0] if study.endpoints else study.endpoint.of("median")
    if name in PRESETS:
        return Prespecified.checked(preset=name)
    by_code = {endpoint.code: endpoint for endpoint in pooling.endpoints_of(study)}
    if name.upper() not in by_code:
        raise InputError(f"--endpoint must be one of {', '.join([*by_code, *PRESETS])}")
    return by_code[name.upper()]


def followed_in_study(db: Connection, user: User, endpoint: Prespecified) -> Followed:
    """Valid weeks of the wrist fixed at baseline. It may hold arms: call `view_arms` first.

    For a user who is blinded, everyone is in one group.

    Raises:
        ForbiddenError: The role may not see statistics.
    """
    user.require("review")
    study = settings.current(db)[1]
    people = access.visible(db, user)
    with_arms = access.sees_arms(db, user) and any(person.arm for person in people)
    warnings = []
    if not with_arms and any(person.arm for person in people):
        warnings.append("the study is blinded to you, so all arms are pooled")
    if with_arms:
        if without := [person.id for person in people if not person.arm]:
            warnings.append(f"these have no arm, and are left out: {some(without)}")
        people = [person for person in people if person.arm]

    weekly = endpoint_values.by_week(db, people, endpoint)
    followed = []
    of_two_methods = []
    for course in courses(db, people, study.endpoint):
        person = course.person
        weeks = _since_baseline(course, study, weekly.get((person.id, course.wrist), {}))
        comparable = _comparable(weeks)
        if len(comparable) < len(weeks):
            of_two_methods.append(person.id)
        arm = person.arm if with_arms and person.arm else EVERYONE
        censoring = first_of(events_of(db, person), study.events.censor)
        followed.append(_person(course, arm, comparable, censoring))
    if of_two_methods:
        warnings.append(
            "weeks of another method than a person's first are left out until "
            f"`armswing reprocess` has run: {some(of_two_methods)}"
        )
    return Followed(
        source=study.name,
        endpoint=f"{endpoint.code}: {endpoint.title}",
        unit=endpoint.unit,
        simulated=study.simulated,
        people=followed,
        warnings=warnings,
    )


def _since_baseline(course: Course, study: Settings, weekly: Weekly) -> Weekly:
    """The weeks that have a value, without those of a run-in."""
    first = date.min
    if course.person.randomised:
        first_day = study.visits.baseline[0] if study.visits.baseline else _BASELINE_FROM_DAY
        first = course.person.randomised + timedelta(first_day)
    return {
        monday: seen
        for monday, seen in weekly.items()
        if seen.value is not None and monday + _SUNDAY >= first
    }


def _comparable(weeks: Weekly) -> Weekly:
    first = next(iter(weeks.values()), None)
    return {
        monday: seen for monday, seen in weeks.items() if change_from(first, seen).value is not None
    }


def _person(course: Course, arm: str, weeks: Weekly, censoring: Event | None) -> Person:
    """A week counts at its middle, and is censored if the event falls on any of its days."""
    person = course.person
    start = person.randomised or min(person.enrolled, course.first_monday + _MIDDLE)
    censored_from = censoring.date if censoring else date.max
    return Person(
        participant=person.id,
        arm=arm,
        days=np.array([(monday + _MIDDLE - start).days for monday in weeks], float),
        values=np.array([seen.value for seen in weeks.values()], float),
        used=np.array([monday + _SUNDAY < censored_from for monday in weeks], bool),
        censored=Ending(censoring.event, (censoring.date - start).days) if censoring else None,
        withdrawn_day=(person.withdrawn - start).days if person.withdrawn else None,
    )
