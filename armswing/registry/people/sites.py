"""Site names. Those that differ only in letter case or spaces are one site."""

import unicodedata
from collections.abc import Iterable

from armswing.registry.people.participants import Participant


def site_key(name: str) -> str:
    """What two spellings of one site have in common. For comparing, not for showing."""
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())


def same_site(first: str | None, second: str | None) -> bool:
    """False if either is None."""
    return first is not None and second is not None and site_key(first) == site_key(second)


class Spellings:
    """Gives each site the one spelling under which participants are stored."""

    def __init__(self, people: Iterable[Participant]) -> None:
        names = set()
        for person in people:
            names.add(person.site)
            names.update(site for _, site in person.sites)
        self._by_key = {site_key(name): name for name in names if name}

    @property
    def names(self) -> list[str]:
        return sorted(self._by_key.values())

    def of(self, name: str) -> str:
        """The spelling in use. A new site keeps the first that it is given, less stray spaces."""
        return self._by_key.setdefault(site_key(name), " ".join(name.split()))
