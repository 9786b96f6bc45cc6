"""The `[access]` section of the settings: what a study asks of its team, and keeps from it."""

from typing import Literal

from pydantic import Field

from armswing.registry.documents import Document

Audience = Literal["sponsors", "sites"]


class AccessRules(Document):
    require_reason: bool = False
    """Refuse a change by a member of the team that comes without a reason."""
    smallest_group: int = Field(default=5, ge=3, le=1000)
    """Cohort figures are suppressed for a group of fewer participants."""
    hide_values_from: tuple[Audience, ...] = ()
    """Who sees no endpoint value while the study is blinded."""
    export_samples: tuple[Literal["administrator", "clinician", "monitor", "statistician"], ...] = (
        "administrator",
    )
    """The roles that may take raw signals out. A way of walking can identify a person."""
