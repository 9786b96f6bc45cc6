"""What an import of a list reports. Apart from the imports, which load the slow pyarrow."""

from dataclasses import dataclass

from armswing.models.signal.placement import Wrist


@dataclass(frozen=True)
class NewToken:
    participant: str
    wrist: Wrist
    token: str


@dataclass(frozen=True)
class ListImport:
    tokens: list[NewToken]
    already_enrolled: int
    """The number of rows whose watch was known."""
    warnings: list[str]


@dataclass(frozen=True)
class RandomisationImport:
    changed: int
    """The number of participants whose arm or date was set."""
    unchanged: int
    warnings: list[str]
