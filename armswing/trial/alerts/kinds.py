"""Every kind of alert. Storage, blinding, delivery, the pages and Grafana follow this list."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from armswing.models.response import runs
from armswing.registry.settings.alerting import Alerts
from armswing.trial.alerts import adherence_rules, sensor_faults
from armswing.trial.alerts.findings import AdherenceRule, ChangeRule, FaultRule

RESPONSE_RULE = ChangeRule(runs.follow_response, runs.response_measure)
LEVEL_RULE = ChangeRule(runs.follow_level, runs.level_measure)


@dataclass(frozen=True, kw_only=True)
class AlertKind:
    name: str
    title: str
    next_step: str
    """What a nurse can do about it. Blinded sites read it too, so it tells no direction."""
    shows_values: bool = True
    """Whether its message and figures tell of an endpoint, and so are blinded."""
    rule: ChangeRule | FaultRule | AdherenceRule | None
    """None for a kind that this release does not know."""
    is_on: Callable[[Alerts], bool] = lambda _: True


def _sensor_fault(flag: str, title: str, next_step: str) -> AlertKind:
    """An alert about a quality flag that disqualifies a day."""
    rule = FaultRule(partial(sensor_faults.flagged_runs, flag))
    return AlertKind(name=flag, title=title, rule=rule, next_step=next_step, shows_values=False)


_REPLACE_THE_WATCH = "Ask the participant to restart the watch. If the fault stays, replace it."
_TELL_THE_DATA_MANAGER = (
    "The watch is probably set up wrongly. Ask the study's data manager to check {}."
)

_ALL = (
    AlertKind(
        name="response",
        title="Medication response changed",
        rule=RESPONSE_RULE,
        is_on=lambda alerts: alerts.response,
        next_step=(
            "Call the participant. Ask whether doses were changed, skipped or taken with meals, "
            "and about illness or constipation. Tell the study doctor. If the change was planned, "
            "start a new baseline."
        ),
    ),
    AlertKind(
        name="wearing_off",
        title="Benefit wears off at another time",
        rule=RESPONSE_RULE,
        is_on=lambda alerts: alerts.wearing_off,
        next_step=(
            "Call the participant. Ask when they take their doses, and how they feel before the "
            "next one. Tell the study doctor. If the times have changed, correct the prescription."
        ),
    ),
    AlertKind(
        name="arm_swing",
        title="Overall arm swing shifted",
        rule=LEVEL_RULE,
        is_on=lambda alerts: alerts.arm_swing,
        next_step=(
            "Call the participant. Ask about illness, a fall, shoulder pain, a walking aid or a "
            "change of medication. Tell the study doctor."
        ),
    ),
    AlertKind(
        name="silent",
        title="Watch silent",
        rule=AdherenceRule(
            adherence_rules.silent_watches, adherence_rules.end_of_silence, follows_message=True
        ),
        next_step=(
            "Call the participant. Ask whether the watch is charged and worn, and whether it or "
            "their phone is online. If they are away or in hospital, exclude those days."
        ),
        shows_values=False,
    ),
    AlertKind(
        name="low_wear",
        title="Watch worn too little",
        rule=AdherenceRule(
            adherence_rules.unworn_watches, adherence_rules.end_of_low_wear, needs_days=True
        ),
        next_step=(
            "Call the participant. Ask whether the strap is comfortable and the battery lasts, "
            "and agree to charge the watch at night."
        ),
        shows_values=False,
    ),
    AlertKind(
        name="low_reporting",
        title="Few doses reported",
        rule=AdherenceRule(adherence_rules.lapsed_diary, adherence_rules.end_of_lapse),
        is_on=lambda alerts: alerts.low_reporting,
        next_step=(
            "Call the participant. Ask whether they still take their doses at the prescribed "
            "times, and whether their phone page works. If the times have changed, correct the "
            "prescription."
        ),
        shows_values=False,
    ),
    _sensor_fault(
        "orientation",
        "Watch not worn as declared",
        "Ask which wrist the watch is on and which way round, then apply the correction that fits.",
    ),
    _sensor_fault(
        "gyroscope_units",
        "Gyroscope in the wrong unit",
        _TELL_THE_DATA_MANAGER.format("the unit of its gyroscope"),
    ),
    _sensor_fault(
        "no_gyroscope",
        "No gyroscope data",
        "Ask the participant to turn off power saving, and check that the gyroscope is recorded.",
    ),
    _sensor_fault("gyroscope_axis", "Gyroscope axis faulty", _REPLACE_THE_WATCH),
    _sensor_fault(
        "gyroscope_scale",
        "Gyroscope at the wrong scale",
        _TELL_THE_DATA_MANAGER.format("the range and the unit of its gyroscope"),
    ),
    _sensor_fault("accelerometer_axis", "Accelerometer axis faulty", _REPLACE_THE_WATCH),
    _sensor_fault(
        "no_gravity",
        "Acceleration without gravity",
        _TELL_THE_DATA_MANAGER.format("that it records the total acceleration"),
    ),
    _sensor_fault("impossible_movement", "Impossible movement recorded", _REPLACE_THE_WATCH),
)
ALERT_KINDS = {kind.name: kind for kind in _ALL}


def kind_named(name: str) -> AlertKind:
    """One that this release does not know is taken to show endpoint values."""
    unknown = AlertKind(name=name, title=name, rule=None, next_step="Ask the study team.")
    return ALERT_KINDS.get(name, unknown)
