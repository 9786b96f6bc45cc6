"""The `[events]` section of the settings: what can happen to people, and what ends their course."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from armswing.errors import InputError
from armswing.registry.documents import Document

STANDARD_EVENTS = {
    "symptomatic_therapy": "Started symptomatic therapy, such as levodopa",
    "study_drug_stopped": "Stopped the study drug",
    "walking_aid": "Started to use a walking aid",
    "dyskinesia": "Developed dyskinesia",
}
"""Each with its meaning."""

EventName = Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]{0,39}$")]


class EventRules(Document):
    own: tuple[EventName, ...] = Field(default=(), max_length=50)
    """The study's own kinds of event, beside the standard ones."""
    censor: tuple[EventName, ...] = ("symptomatic_therapy",)
    """From the first of these on, a person's values do not enter `armswing progression`."""

    @model_validator(mode="after")
    def _censors_known_events(self) -> Self:
        for name in self.censor:
            if name not in self.names:
                raise InputError(f"censor: {name} is no standard event, and is not listed in own")
        return self

    @property
    def names(self) -> list[str]:
        """Of every event that can be recorded."""
        return list(dict.fromkeys([*STANDARD_EVENTS, *self.own]))
