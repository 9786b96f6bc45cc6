"""The `[enrolment]` section of the settings: how many people the study means to enrol."""

from typing import Annotated

from pydantic import Field, field_validator

from armswing.errors import InputError
from armswing.registry.documents import Document
from armswing.registry.people.participants import Label
from armswing.registry.people.sites import same_site, site_key

_People = Annotated[int, Field(ge=1, le=1_000_000)]


class Enrolment(Document):
    target: _People | None = None
    """Of the whole study. Left out, it is the sum of the sites' targets."""
    site_targets: dict[Label, _People] = Field(default_factory=dict, max_length=1000)
    """By the site's name. A site with a target is listed even before it has enrolled anyone."""

    @field_validator("site_targets")
    @classmethod
    def _each_site_once(cls, targets: dict[str, int]) -> dict[str, int]:
        if len({site_key(site) for site in targets}) < len(targets):
            raise InputError("a site is listed twice, in another letter case or with other spaces")
        return targets

    @property
    def study_target(self) -> int | None:
        return self.target or sum(self.site_targets.values()) or None

    def target_of(self, site: str) -> int | None:
        own = (target for name, target in self.site_targets.items() if same_site(name, site))
        return next(own, None)
