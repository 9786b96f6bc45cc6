"""What a page says about the form that was just sent: that it worked, or what to mend."""

import re
from collections.abc import Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Self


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

    @classmethod
    def refused(cls, action: str, typed: Mapping[str, str], cause: str, status: int) -> Self:
        """Sorts a cause such as "wrist: ...; timezone: ..." to the fields that it names."""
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
        if self.typed is not None:
            return self.typed.get(name, "")
        return "" if initial is None else str(initial)

    def id_of(self, name: str) -> str:
        """A field's id, unique on a page with many forms."""
        return re.sub(r"\W+", "-", f"{self.action}/{name}").strip("-")


# These reach the base template beside each page's own values, so no page has to pass them on.
REFUSED_FORM: ContextVar[FormState | None] = ContextVar("refused_form", default=None)
NOTICE: ContextVar[str] = ContextVar("notice", default="")
NOTICE_COOKIE = "armswing-notice"


def form_state(action: str) -> FormState:
    """The form that posts to that path: blank, unless it is the one that was just refused."""
    refused = REFUSED_FORM.get()
    return refused if refused and refused.action == action else FormState(action)
