"""Which drugs anchor the medication response."""

import re
from collections.abc import Sequence
from functools import lru_cache

UNRELATED = (
    "acetaminophen",
    "amlodipine",
    "aspirin",
    "atorvastatin",
    "bisoprolol",
    "calcium",
    "citalopram",
    "diclofenac",
    "domperidone",
    "ibuprofen",
    "insulin",
    "levothyroxine",
    "lisinopril",
    "macrogol",
    "melatonin",
    "metformin",
    "metoprolol",
    "naproxen",
    "omeprazole",
    "pantoprazole",
    "paracetamol",
    "ramipril",
    "sertraline",
    "simvastatin",
    "tylenol",
    "vitamin",
)
"""Common medicines that are not given for the motor signs of Parkinson's disease."""
_LEVODOPA = "levodopa"


def drug_key(drug: str | None) -> str:
    """What spellings of one drug share, whatever their letter case and spaces."""
    return " ".join((drug or "").casefold().split())


@lru_cache(maxsize=4096)
def anchors(drug: str | None, chosen: tuple[str, ...] | None) -> bool:
    """Whether the time since a dose counts from this drug.

    Args:
        drug: As it was reported. A dose without a name, as from a button, always anchors.
        chosen: The setting `doses.drugs`. A name matches as whole words within the reported one.
            None stands for every drug but the UNRELATED, since a trial's own drug is on no list.
    """
    if not drug:
        return True
    if chosen is None:
        return _names_any(drug, [_LEVODOPA]) or not _names_any(drug, UNRELATED)
    return _names_any(drug, chosen)


def _names_any(drug: str, names: Sequence[str]) -> bool:
    return any(_words(name) in _words(drug) for name in names)


def _words(text: str) -> str:
    """Its runs of letters and of digits, each between spaces."""
    words = re.findall(r"[^\W\d_]+|\d+", text.casefold())
    return f" {' '.join(words)} "
