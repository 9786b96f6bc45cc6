"""Which results may be compared, judged by the `method` that is written beside each."""

_SAME_AS = {
    "rom_deg": {"v2": "v1", "v3": "v1"},
    "rom_calibrated_deg": {"v3": "v2"},
}
"""By measure: versions of the algorithm that left it as an earlier version had it."""


def comparable_form(method: str, measure: str) -> str:
    """A text that is equal for methods whose values of that measure may be compared.

    Args:
        method: Such as "v2-GAIT-FILTER". A period computed with several has them all, with spaces.
        measure: Such as "rom_deg".
    """
    same_as = _SAME_AS.get(measure, {})
    forms = set()
    for name in method.split():
        version, _, classifiers = name.partition("-")
        forms.add(f"{same_as.get(version, version)}-{classifiers}")
    return " ".join(sorted(forms))
