"""How far each endpoint moves when something other than the swing changes."""

import csv
import io
import tempfile
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from armswing.models.signal.clean import whole_signal
from armswing.models.signal.placement import Placement
from armswing.models.signal.samples import Samples
from armswing.simulation.signals import Episode, simulate
from armswing.store.database import Store
from benchmarks.common import DATA
from benchmarks.validation.progression.common import Section, armswing, table
from tests.models.shaking import shaken
from tests.trial import study

TITLE = "The preset, when the swing does not change"
_LIMIT_PERCENT = 3
_TRUE_DEG = 12
_SHORT_BOUT_SHARE_OF_SWING = 0.7
_MORNING_SHARE_OF_SWING = 0.75
_HOUR_S = 160
"""Each hour of wear is simulated by this many seconds."""


@dataclass(frozen=True)
class _Week:
    short_bouts: int = 2
    """Of 12 s, in each hour. The rest of its 96 s of walking is one long bout."""
    cadence_hz: float = 0.9
    has_tremor: bool = False
    last_hours: tuple[int, ...] = (21, 21, 21, 21, 21)
    """Of wear on each day, which begins at 8:00."""


_WEEKS = {
    "": _Week(),
    "No short bouts, from a quarter of the walking": _Week(short_bouts=0),
    "Five eighths of the walking in short bouts": _Week(short_bouts=5),
    "84 steps a minute, from 108": _Week(cadence_hz=0.7),
    "132 steps a minute": _Week(cadence_hz=1.1),
    "A patient's real tremor added throughout": _Week(has_tremor=True),
    "Worn 11 hours a day, from 14": _Week(last_hours=(18,) * 5),
    "Four of seven days worn only until noon": _Week(last_hours=(21, 11, 21, 11, 21, 11, 11)),
}


def section() -> Section:
    with tempfile.TemporaryDirectory() as folder:
        with closing(Store.open(Path(folder), create=True)) as store:
            validity = {"min_worn_hours": 10 * _HOUR_S / 3600}
            study.configure(store, validity=validity, endpoints=[{"preset": "progression"}])
            for number, week in enumerate(_WEEKS.values()):
                study.enrol(store, f"P{number}")
                for samples in _hours(week):
                    study.upload(store, samples, f"P{number}")
        armswing("flush", "--data", folder)
        exported = csv.DictReader(io.StringIO(armswing("export", "endpoints", "--data", folder)))
    values = {(row["USUBJID"], row["PARAMCD"]): row["AVAL"] for row in exported}

    rows = []
    misses = []
    for number, name in list(enumerate(_WEEKS))[1:]:
        preset, default = (
            100 * (float(values[f"P{number}", code] or "nan") / float(values["P0", code]) - 1)
            for code in ("PROGRESS", "ROMMED")
        )
        rows.append((name, f"{preset:+.1f} %", f"{default:+.1f} %"))
        if not abs(preset) <= _LIMIT_PERCENT:
            misses.append(name)
    text = f"""## {TITLE}

One simulated person swings {_TRUE_DEG}° in long bouts.
They swing {100 * _SHORT_BOUT_SHARE_OF_SWING:.0f} %
of that in short ones, and {100 * _MORNING_SHARE_OF_SWING:.0f} % of either before 11:00.
Each hour of wear is
{_HOUR_S} s of signal, and the wear that makes a day valid is scaled to match. Each row changes one
thing for a week, and gives the change in the exported endpoint. The preset must move by at most
{_LIMIT_PERCENT} %. The tremor is that of `pt5_right` in the [validation](validation.md), added to
the gyroscope.

{table(("What changes", "`PROGRESS`", "`ROMMED`, the default"), rows)}

Valid days are not all worn at the same hours. Someone whose swing differs much between morning and
evening, and who changes which of the two they record, can move the preset by more."""
    return text, misses


def _hours(week: _Week) -> Iterator[Samples]:
    for day, last_hour in enumerate(week.last_hours):
        for hour in range(8, last_hour + 1):
            rom_deg = _TRUE_DEG * (_MORNING_SHARE_OF_SWING if hour < 11 else 1)
            short = Episode("walk", 12, rom_deg * _SHORT_BOUT_SHARE_OF_SWING, week.cadence_hz)
            long = Episode("walk", 96 - 12 * week.short_bouts, rom_deg, week.cadence_hz)
            pause = Episode("rest", (_HOUR_S - 96) / (week.short_bouts + 2))
            episodes = [pause, long, pause, *[short, pause] * week.short_bouts]
            start_s = study.at(day, hour).timestamp()
            samples = simulate(episodes, start_s=start_s, seed=100 * day + hour)
            yield _with_tremor(samples) if week.has_tremor else samples


def _with_tremor(samples: Samples) -> Samples:
    still = whole_signal(samples, Placement("left"))
    tremor = (shaken(still, DATA).gyro_dps - still.gyro_dps).T
    rows = min(len(samples), len(tremor))
    return replace(samples[:rows], gyro_dps=samples.gyro_dps[:rows] + tremor[:rows])
