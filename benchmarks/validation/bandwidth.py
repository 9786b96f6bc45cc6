"""Rest tremor by diagnosis, and what another watch's own filter does to it and to strides."""

from pathlib import Path

import numpy as np

from armswing.models.arrays import no_spans
from armswing.models.signal.clean import Signal, whole_signal
from armswing.models.tremor import measure_tremor
from armswing.models.tremor_summary import summarise_tremor
from armswing.offline.training.report import table
from benchmarks.validation.strides import real_walks
from tests import real
from tests.models import shrinking

_WATCHES = {
    "50 Hz, low-pass at 20 Hz": {},
    "50 Hz, that filter twice": {"both_ways": True},
    "50 Hz, low-pass at 16 Hz": {"cut_hz": 16},
    "50 Hz, no filter": {"cut_hz": 49},
    "41 Hz, low-pass at 18 Hz": {"rate_hz": 41, "cut_hz": 18},
    "100 Hz, low-pass at 20 Hz": {"rate_hz": 100},
}


def section(data: Path) -> str:
    """The page's section on `data/rest` and on other watches."""
    signals = [
        shrinking.as_signal(real.labelled(data / "rest" / "healthy.parquet")),
        shrinking.as_signal(real.labelled(data / "rest" / "tremor_dominant.parquet")),
        whole_signal(real.parkinson(data), real.PARKINSON_PLACEMENT),
    ]
    rows = [("As recorded, at 100 Hz", *map(_rest_tremor, signals))]
    for title, watch in _WATCHES.items():
        seen = [shrinking.as_signal(shrinking.through_a_watch(each, **watch)) for each in signals]
        rows.append((title, *map(_rest_tremor, seen)))

    walks = real_walks(data)
    moved = {}
    for name, walk in walks.items():
        before_deg = shrinking.stride_median_deg(walk)
        after_deg = shrinking.stride_median_deg(
            shrinking.as_signal(shrinking.through_a_watch(walk))
        )
        moved[name] = abs(after_deg - before_deg) / max(0.2 / 0.03, before_deg)
    within = sum(share <= 0.03 for share in moved.values())
    return f"""## Rest tremor by diagnosis, and on other watches

44 healthy people and 30 with tremor-dominant Parkinson's rest for about 40 s each (PADS, Varghese
et al. 2024). The diagnosis is labelled, and the tremor is not. Other watches are simulated by a
fourth-order Butterworth filter and a new rate. The target is to stay within 3 points in health, and
within 6 in patients.

{table(("Watch", "Healthy", "Tremor-dominant", "The Parkinson recording"), rows)}

The two constants of the [correction](tremor.md#other-watches) were chosen with these figures in
view. Through the first of those watches, the stride median of {within} of {len(walks)} real walks
stays within 3 % or 0.2°. It moves by {100 * np.median(list(moved.values())):.1f} % at the median,
and by {100 * max(moved.values()):.1f} % at most."""


def _rest_tremor(signal: Signal) -> str:
    windows = measure_tremor(signal, no_spans(), 0, signal.gyro_dps.shape[1])
    return f"{summarise_tremor(windows).rest_tremor_percent:.1f} %"
