"""Every kind of alert. Storage, blinding, delivery, the pages and Grafana follow this list."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class AlertKind:
    name: str
    title: str
    next_step: str
    """What a nurse can do about it. Blinded sites read it too, so it tells no direction."""
    shows_values: bool = True
    """Whether its message and figures tell of an endpoint, and so are blinded."""


def _sensor_fault(flag: str, title: str, next_step: str) -> AlertKind:
    """An alert about a quality flag that disqualifies a day."""
    return AlertKind(name=flag, title=title, next_step=next_step, shows_values=False)


_REPLACE_THE_WATCH = "Ask the participant to restart the watch. If the fault stays, replace it."
_TELL_THE_DATA_MANAGER = (
    "The watch is probably set up wrongly. Ask the study's data manager to check {}."
)

_ALL = (
    AlertKind(
        name="response",
        title="Medication response changed",
        next_step=(
            "Call the participant. Ask whether doses were changed, skipped or taken with meals, "
            "and about illness or constipation. Tell the study doctor. If the change was planned, "
            "start a new baseline."
        ),
    ),
    AlertKind(
        name="wearing_off",
        title="Benefit wears off at another time",
        next_step=(
            "Call the participant. Ask when they take their doses, and how they feel before the "
            "next one. Tell the study doctor. If the times have changed, correct the prescription."
        ),
    ),
    AlertKind(
        name="arm_swing",
        title="Overall arm swing shifted",
        next_step=(
            "Call the participant. Ask about illness, a fall, shoulder pain, a walking aid or a "
            "change of medication. Tell the study doctor."
        ),
    ),
    AlertKind(
        name="silent",
        title="Watch silent",
        next_step=(
            "Call the participant. Ask whether the watch is charged and worn, and whether it or "
            "their phone is online. If they are away or in hospital, exclude those days."
        ),
        shows_values=False,
    ),
    AlertKind(
        name="low_wear",
        title="Watch worn too little",
        next_step=(
            "Call the participant. Ask whether the strap is comfortable and the battery lasts, "
            "and agree to charge the watch at night."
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
    unknown = AlertKind(name=name, title=name, next_step="Ask the study team.")
    return ALERT_KINDS.get(name, unknown)
