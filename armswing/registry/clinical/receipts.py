"""What an import reports. Apart from the imports, which load the slow pyarrow."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Imported:
    recorded: int
    corrected: int
    already_known: int
    warnings: list[str]
