"""What a page says about the form that was just sent: that it worked, or what to mend."""

import re
from collections.abc import Collection, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Self

from armswing.errors import InputError
from armswing.registry.cautions import DoubtError, StaleError

OPTION_LABELS = {
    "timezone": "Time zone of the device's clock",
    "start": "Time of the first row",
    "select": "Rows to take",
    "time_column": "Time column",
    "drug_column": "Drug column",
    "acc_columns": "Accelerometer columns",
    "gyro_columns": "Gyroscope columns",
    "time_unit": "Unit of time",
    "acc_unit": "Accelerometer unit",
    "gyro_unit": "Gyroscope unit",
    "acc_sign": "Sign of gravity",
    "rate_hz": "Sampling rate in Hz",
    "date_order": "How to read 01/02/2025",
    "encoding": "Code page",
}
"""The field that stands for each option of the readers."""
_WAS = "was."
"""Before a field's name: what it held when a form with a version was opened."""


@dataclass(frozen=True)
class FormState:
    """One form, as templates/forms.html draws it. A form is known by the path it posts to."""

    action: str
    typed: Mapping[str, str] | None = None
    """None until the form has been sent and refused."""
    problem: str = ""
    """What is wrong with the form as a whole."""
    field_problems: Mapping[str, str] = field(default_factory=dict)
    status: int = 200
    answers: str = ""
    """If `problem` is a doubt, what confirms it and those before it."""
    is_stale: bool = False
    refreshed: Collection[str] = ()
    """Of a stale form, the fields that show what is on record now, since nobody typed in them."""
    version: str | None = None
    """Of what the form changes, as it is now."""

    @classmethod
    def refused(cls, action: str, typed: Mapping[str, str], error: InputError, status: int) -> Self:
        """Sorts a cause such as "wrist: ...; timezone: ..." to the fields that it names."""
        cause = str(error)
        if isinstance(error, DoubtError):
            answers = f"{typed.get('answers', '')} {error.answer}".strip()
            return cls(action, typed, cause, status=status, answers=answers)
        if isinstance(error, StaleError):
            refreshed = _untouched(typed)
            return cls(action, typed, cause, status=status, is_stale=True, refreshed=refreshed)
        general = []
        by_field = {}
        for part in re.split(r"; (?=[\w.]+: )", cause):
            place, _, text = part.partition(": ")
            name = place.partition(".")[0]
            if text and name in typed:
                by_field[name] = text
            else:
                general.append(part)
        return cls(action, typed, "; ".join(general), by_field, status)

    def value(self, name: str, initial: object = None) -> str:
        """What a field shows: what was typed, or else `initial`."""
        if self.typed is not None and name not in self.refreshed:
            return self.typed.get(name, "")
        return "" if initial is None else str(initial)

    def opened_on(self, name: str, current: object) -> str:
        """As `value`, for a hidden field. It moves on only once its author has been told."""
        if self.typed is not None and not self.is_stale and name in self.typed:
            return self.typed[name]
        return "" if current is None else str(current)

    def id_of(self, name: str) -> str:
        """A field's id, unique on a page with many forms."""
        return re.sub(r"\W+", "-", f"{self.action}/{name}").strip("-")


def with_field_names(message: str) -> str:
    """The readers' messages name a command's flags, where a page has fields."""
    for option, label in OPTION_LABELS.items():
        message = message.replace(f"--{option.replace('_', '-')}", f"“{label}”")
    return message


def _untouched(typed: Mapping[str, str]) -> set[str]:
    before = {name.removeprefix(_WAS): typed[name] for name in typed if name.startswith(_WAS)}
    return {name for name, text in before.items() if typed.get(name, "") == text}


# These reach the base template beside each page's own values, so no page has to pass them on.
REFUSED_FORM: ContextVar[FormState | None] = ContextVar("refused_form", default=None)
NOTICE: ContextVar[str] = ContextVar("notice", default="")
NOTICE_COOKIE = "armswing-notice"


def form_state(action: str, version: str | None = None) -> FormState:
    """The form that posts to that path: blank, unless it is the one that was just refused."""
    refused = REFUSED_FORM.get()
    state = refused if refused and refused.action == action else FormState(action)
    return replace(state, version=version)
