"""One small simulated trial, from raw signals through the commands to its slopes."""

import csv
import tempfile
from pathlib import Path

from armswing.simulation.trial import SLOPES, SLOWING_PERCENT
from benchmarks.validation.progression.common import Section, armswing, as_json, table

TITLE = "From raw signals"
_LIMIT_PERCENT = 10
_MEASURES = {"PROGRESS": "Stride (the preset)", "CALIB": "Calibrated", "PAPER": "As in Post 2025"}
_OTHERS = "".join(
    f'[[endpoints]]\ncode = "{code}"\nmeasure = "{measure}"\nbouts = "long"\n'
    for code, measure in (("CALIB", "rom_calibrated_deg"), ("PAPER", "rom_deg"))
)


def section() -> Section:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        study = ("--data", folder / "study")
        armswing("simulate", folder, "--trial")
        settings = folder / "study.toml"
        settings.write_text(f"blinded = false\n{settings.read_text()}{_OTHERS}")
        armswing("settings", "apply", settings, *study)
        armswing("import", folder / "manifest.csv", "--cores", 1, *study)
        armswing("events", "import", folder / "events.csv", *study)
        answers = {code: as_json("progression", "--endpoint", code, *study) for code in _MEASURES}
        with (folder / "truth.csv").open() as file:
            truth = [float(row["value"]) for row in csv.DictReader(file)]

    rows = [("The truth", "", *(f"{SLOPES[arm]:.3f}" for arm in SLOPES), f"{SLOWING_PERCENT} %")]
    misses = []
    for code, answer in answers.items():
        slopes = {each["arm"]: each["estimate"] for each in answer["slopes"]}
        errors = {arm: 100 * (slopes[arm] / SLOPES[arm] - 1) for arm in SLOPES}
        (slowing,) = answer["slowing_percent"]
        share = "none"
        if slowing["estimate"] is not None:
            share = "{estimate:.0f} % ({low:.0f} to {high:.0f})".format(**slowing)
        weeks = sum(each["values"] for each in answer["slopes"])
        cells = [f"{slopes[arm]:.3f} ({errors[arm]:+.0f} %)" for arm in SLOPES]
        rows.append((_MEASURES[code], weeks, *cells, share))
        if code == "PROGRESS":
            misses = [f"slope of {arm}" for arm in SLOPES if abs(errors[arm]) > _LIMIT_PERCENT]
    text = f"""## {TITLE}

This is the simulated trial of the [guide](../sponsors/guide.md): 20 people over two years, of
whom six start therapy and two leave. Of the true values at its {len(truth)} visits,
{sum(value < 4 for value in truth)} are under 4°, and the smallest is {min(truth):.1f}°.
Its files go
through `import`, `events import` and `progression`. Each measure is the median of long bouts. The
slopes are a year on the log scale, with their error against the truth. Those of the stride measure
must be within {_LIMIT_PERCENT} %.

{table(("Measure", "Weeks used", "Slope on placebo", "Slope on the drug", "Slowing"), rows)}"""
    return text, misses
