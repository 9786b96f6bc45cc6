"""One file that needs nothing else, and runs no script."""

from collections.abc import Iterator
from datetime import datetime
from html import escape
from typing import Any

import numpy as np
import pyarrow as pa

from armswing.dashboards.colours import BLUE, GREEN, ORANGE, PALE, PURPLE, RED, SKY
from armswing.dashboards.report import figures
from armswing.dashboards.report.time_line import time_line
from armswing.models.arrays import Spans, as_spans
from armswing.models.calendar import time_zone
from armswing.models.signal.resampling import RATE_HZ
from armswing.models.tremor_summary import WINDOW_S
from armswing.offline.results import Analysis
from armswing.streams.compute.values import CLASSES

STYLE = """
body{font:16px/1.5 system-ui,sans-serif;color:#1b2430;max-width:60rem;margin:auto;padding:1.5rem}
h1{margin:0;overflow-wrap:anywhere}h2{font-size:1.15rem;margin:2rem 0 .2rem}p{margin:.3rem 0}
.quiet,dt,th{color:#566072}section{break-inside:avoid}
dl{display:grid;grid-template-columns:repeat(3,1fr);gap:.6rem;margin:1.2rem 0}
@media(min-width:60rem){dl{grid-template-columns:repeat(6,1fr)}}
dl div{border:1px solid #dde2e9;border-radius:8px;padding:.6rem .7rem}dt{font-size:.8rem}
dd{margin:0;font-size:1.35rem;font-weight:600}
.warnings{background:#fff4e0;border-left:4px solid #e69f00;padding:.7rem 1rem .7rem 2rem}
svg{width:100%}text{font-size:13px;fill:#3c4656}.grid{stroke:#e8ebf0}
i{display:inline-block;width:.8em;height:.8em;border-radius:2px;margin-right:.35em}
.key span{margin-right:1.2em}table{border-collapse:collapse;width:100%;font-size:.9rem}
td,th{text-align:left;padding:.3rem .6rem .3rem 0;border-bottom:1px solid #e8ebf0}
td:not(:last-child){white-space:nowrap}footer{margin-top:2rem;font-size:.85rem}
"""
_TREMOR_LAYERS = {  # by column of `Analysis.tremor`
    "at_rest": ("Arm at rest", SKY),
    "rest_tremor": ("Rest tremor", PURPLE),
    "may_hide_gait": ("Strong tremor in a moving arm", RED),
    "gait_tremor": ("Tremor in gait (unvalidated)", GREEN),
}
_TREMOR_LIMITS = (
    "Rest tremor is ParaDigMa's, as a share of the time with the arm at rest. Its power is "
    "log10(1 + (°/s)²). Tremor in gait is not validated, and brushing or washing can pass for it."
)
_STRIDE_LIMITS = (
    "Strides are found from the steps, so this range follows a swing of any size. "
    "A hand in a pocket, or a bag held down, looks like an arm that does not swing."
)
_GAIT_LIMITS = (
    "Freezing is mostly counted as gait, and a bout runs on into standing up and sitting down."
)


def report(result: Analysis, name: str) -> str:
    """The whole of report.html, for the recording called `name`."""
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        '<meta name="armswing-format" content="1"><meta http-equiv="Content-Security-Policy" '
        "content=\"default-src 'none'; style-src 'unsafe-inline'\">"
        f"<title>Arm swing in {escape(name)}</title><style>{STYLE}</style></head>\n<body>"
        + "\n".join(_body(result, name))
        + "</body></html>\n"
    )


def _body(result: Analysis, name: str) -> Iterator[str]:
    summary = result.summary
    start = _moment(int(result.overview.recorded[0, 0]), summary["timezone"])
    about = f"{summary['wrist'].capitalize()} wrist, axes {summary['axes']}, from {start}"
    yield f"<h1>Arm swing in {escape(name)}</h1>{_quiet(about)}"
    yield _tiles(
        {
            "Recorded": _duration(summary["recorded_s"]),
            "Gait": _duration(summary["gait_s"]),
            "Free swing": _duration(summary["free_swing_s"]),
            "Median range": _degrees(summary["rom_median_deg"]),
            "95th percentile": _degrees(summary["rom_p95_deg"]),
            "Calibrated median": _degrees(summary["rom_calibrated_median_deg"]),
        }
    )
    items = "".join(f"<li>{escape(warning)}</li>" for warning in summary["warnings"])
    yield _section("Warnings", f'<ul class="warnings">{items}</ul>' if items else _quiet("None."))
    yield _section("Time line", _gait(result))
    yield _section("A sample of the angle", _angle(result))
    yield _section("Range of motion", _distribution(result))
    yield _section("Strides", _strides(summary))
    yield _section("Tremor", _tremor(result))
    days = result.daily[:: len(CLASSES)]
    if len(days) > 1:
        yield _section("Days", _days(days))
    yield (
        f'<footer class="quiet">Method {escape(summary["method"])}, after Post et al. (2025). '
        "The range is the paper's, which depends on cadence and counts tremor; the calibrated one "
        "does neither. Research software, not a medical device.</footer>"
    )


def _gait(result: Analysis) -> str:
    overview = result.overview
    key = _key({"Recorded": PALE, "Gait with other arm activity": ORANGE, "Free swing": BLUE})
    if result.summary["free_swing_s"] is None:
        key = _key({"Recorded": PALE, "Gait": ORANGE})
    layers = {PALE: overview.recorded, ORANGE: overview.gait, BLUE: overview.free}
    title = "Recorded time, gait and free swing"
    figure = time_line(title, overview.recorded, layers, result.summary["timezone"])
    note = "The height of a bar is the share of that time. A gap is time without data. "
    return key + figure + _quiet(note + _GAIT_LIMITS)


def _strides(summary: dict[str, Any]) -> str:
    if not summary["strides"]:
        return _quiet("No regular stride with a hanging forearm was measured.")
    tiles = {
        "Strides": f"{summary['strides']:,}",
        "Time in strides": _duration(summary["stride_s"]),
        "Median range": _degrees(summary["stride_rom_median_deg"]),
        "95th percentile": _degrees(summary["stride_rom_p95_deg"]),
        "Variation in a bout": _percent(summary["stride_rom_cv_percent"]),
    }
    return _tiles(tiles) + _quiet(_STRIDE_LIMITS)


def _tremor(result: Analysis) -> str:
    summary = result.summary
    if not result.tremor.num_rows:
        return _quiet("Not measured: it needs 4 s of usable gyroscope data from a worn watch.")
    tiles = _tiles(
        {
            "Arm at rest": _duration(summary["rest_s"]),
            "Rest tremor": _percent(summary["rest_tremor_percent"]),
            "Median power": _power(summary["rest_tremor_power_median"]),
            "90th percentile": _power(summary["rest_tremor_power_p90"]),
            "In gait (unvalidated)": _percent(summary["gait_tremor_percent"]),
            "May hide gait": _duration(summary["tremor_hiding_gait_s"]),
        }
    )
    layers = {PALE: result.overview.recorded}
    for column, (_, colour) in _TREMOR_LAYERS.items():
        layers[colour] = _windows(result.tremor, column)
    if not any(len(layers[colour]) for colour in (PURPLE, RED, GREEN)):
        return tiles + _quiet(f"No tremor was found. {_TREMOR_LIMITS}")
    key = _key({"Recorded": PALE, **dict(_TREMOR_LAYERS.values())})
    figure = time_line("Rest and tremor", result.overview.recorded, layers, summary["timezone"])
    return tiles + key + figure + _quiet(_TREMOR_LIMITS)


def _windows(tremor: pa.Table, column: str) -> Spans:
    """The windows in which that column is true, in ticks."""
    starts_s = tremor["start_s"].to_numpy()[tremor[column].to_numpy()]
    return as_spans(np.rint(np.add.outer(starts_s, (0, WINDOW_S)) * RATE_HZ))


def _angle(result: Analysis) -> str:
    excerpt = result.overview.excerpt
    if excerpt is None:
        return _quiet("There is no free swing to show. The warnings say why.")
    note = f"Free swing from {_moment(excerpt.start, result.summary['timezone'])}. "
    key = _key({"Angle of the forearm": BLUE, "Peak": RED})
    return key + figures.angle(excerpt) + _quiet(note + "A swing runs from one peak to the next.")


def _distribution(result: Analysis) -> str:
    free = result.swings["rom_deg"].to_numpy()
    every = result.swings_unfiltered["rom_deg"].to_numpy()
    if not len(free) + len(every):
        return _quiet("No swing was measured. The warnings say why.")
    marks = {"Median": "rom_median_deg", "95th percentile": "rom_p95_deg"} if len(free) else {}
    key = {f"Free swing ({len(free):,} swings)": BLUE, f"All gait ({len(every):,} swings)": ORANGE}
    values = {label: result.summary[name] for label, name in marks.items()}
    return _key(key) + figures.distribution(free, every, values)


def _days(days: list[dict[str, Any]]) -> str:
    ranges = {
        "Median": "rom_median_deg",
        "95th percentile": "rom_p95_deg",
        "Stride median": "stride_rom_median_deg",
    }
    head = "Day", "Worn", "Gait", "Free swing", *ranges, "Rest tremor", "Valid"
    rows = [f"<tr>{''.join(f'<th>{cell}</th>' for cell in head)}</tr>"]
    for day in days:
        cells = (
            day["date"] or f"Day {day['day']}",
            *(_duration(day[name]) for name in ("worn_s", "gait_s", "free_swing_s")),
            *(_degrees(day[name]) for name in ranges.values()),
            _percent(day["rest_tremor_percent"]),
            "Yes" if day["valid"] else f"No: {day['reason']}",
        )
        rows.append(f"<tr>{''.join(f'<td>{escape(cell)}</td>' for cell in cells)}</tr>")
    return f"<table>{''.join(rows)}</table>"


def _tiles(values: dict[str, str]) -> str:
    tiles = (f"<div><dt>{name}</dt><dd>{value}</dd></div>" for name, value in values.items())
    return f"<dl>{''.join(tiles)}</dl>"


def _section(title: str, content: str) -> str:
    return f"<section><h2>{title}</h2>{content}</section>"


def _quiet(words: str) -> str:
    return f'<p class="quiet">{escape(words)}</p>'


def _key(colours: dict[str, str]) -> str:
    entries = (f'<span><i style="background:{c}"></i>{name}</span>' for name, c in colours.items())
    return f'<p class="key">{"".join(entries)}</p>'


def _moment(tick: int, zone: str | None) -> str:
    if zone is None:
        return f"{tick / RATE_HZ:.0f} s on the file's clock"
    return f"{datetime.fromtimestamp(tick / RATE_HZ, time_zone(zone)):%Y-%m-%d %H:%M:%S} ({zone})"


def _degrees(value: float | None) -> str:
    return "n/a" if value is None else f"{value:.1f}°"


def _percent(value: float | None) -> str:
    return "n/a" if value is None else f"{value:.1f} %"


def _power(value: float | None) -> str:
    return "n/a" if value is None else f"{value:.2f}"


def _duration(seconds: float | None) -> str:
    if seconds is None:
        return "n/a"
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.1f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
