"""The manual's two drawings: the architecture, and the floor that the stride measure removes."""

from collections.abc import Sequence
from datetime import date
from statistics import median
from typing import NamedTuple

from matplotlib.figure import Figure

from armswing.dashboards.colours import BLUE, GREEN, GREY, ORANGE, PALE
from armswing.models.period_values import PeriodValues
from armswing.simulation.study import Person


class _Box(NamedTuple):
    x: float
    y: float
    words: str
    colour: str = PALE


_STORE = "#cfe8f7"
_BOXES = {
    "watch": _Box(0, 2, "Watches"),
    "gateway": _Box(2, 2, "Gateway"),
    "kafka": _Box(4, 2, "Kafka\nuploads", _STORE),
    "files": _Box(2, 3.2, "Files\nimport, inbox, upload"),
    "intake": _Box(6, 2, "Intake"),
    "archive": _Box(8.2, 2, "Raw archive\nfolder or bucket", _STORE),
    "agents": _Box(8.2, 0.6, "Faust agents\ngait, filter, range,\nstrides, tremor"),
    "sql": _Box(6, 0.6, "SQL store\nwork, values,\nrecord, trail", _STORE),
    "tasks": _Box(6, -0.9, "Tasks and jobs\ndays, weeks,\nresponse, alerts"),
    "pages": _Box(3.4, 0.6, "Pages, API\nand exports"),
    "influx": _Box(3.4, -0.9, "InfluxDB", _STORE),
    "grafana": _Box(1.2, -0.9, "Grafana"),
    "mail": _Box(8.2, -0.9, "E-mail and\nwebhooks"),
}
_FLOWS = (
    *(("watch", "gateway"), ("gateway", "kafka"), ("kafka", "intake"), ("files", "intake")),
    *(("intake", "archive"), ("intake", "sql"), ("archive", "agents")),
    *(("tasks", "influx"), ("influx", "grafana"), ("tasks", "mail")),
)
_BOTH_WAYS = ("sql", "agents"), ("sql", "tasks"), ("sql", "pages")


def architecture() -> Figure:
    figure = Figure(figsize=(9, 4.6), layout="constrained")
    axes = figure.subplots()
    axes.set(xlim=(-0.7, 9.2), ylim=(-1.5, 3.7))
    axes.axis("off")
    drawn = {}
    for name, box in _BOXES.items():
        frame = {"boxstyle": "round,pad=0.6", "facecolor": box.colour, "edgecolor": GREY}
        drawn[name] = axes.text(box.x, box.y, box.words, ha="center", va="center", bbox=frame)
    figure.draw_without_rendering()  # so that the boxes have their sizes
    for start, end in (*_FLOWS, *_BOTH_WAYS):
        arrow = {
            "arrowstyle": "<|-|>" if (start, end) in _BOTH_WAYS else "-|>",
            "color": GREY,
            "patchA": drawn[start].get_bbox_patch(),
            "patchB": drawn[end].get_bbox_patch(),
        }
        axes.annotate("", _BOXES[end][:2], _BOXES[start][:2], arrowprops=arrow)
    return figure


def floor(person: Person, days: Sequence[PeriodValues]) -> Figure:
    """The daily medians of the demo's person whose swing fades, beside the truth."""
    figure = Figure(figsize=(8, 4), layout="constrained")
    axes = figure.subplots()
    numbers = [(day.date - person.enrolled).days for day in days]
    true_deg = [_true_median_deg(person, day.date) for day in days]
    axes.plot(numbers, true_deg, color="0.82", linewidth=7, label="True")
    for column, label, colour, dashes in (
        ("rom_median_deg", "The paper's", ORANGE, "--"),
        ("rom_calibrated_median_deg", "Calibrated", GREEN, ":"),
        ("stride_rom_median_deg", "Of a stride", BLUE, "-"),
    ):
        values = [getattr(day, column) for day in days]
        axes.plot(numbers, values, dashes, color=colour, marker=".", label=label)
    axes.set(yscale="log", xlabel="Day", ylabel="Median range of motion (°)")
    axes.set_yticks([1, 2, 5, 10, 20], ["1", "2", "5", "10", "20"])
    axes.set_title("A swing that fades (simulated)")
    axes.legend(frameon=False)
    return figure


def _true_median_deg(person: Person, day: date) -> float:
    return median(map(person.true_rom_deg, person.sessions(day)))
