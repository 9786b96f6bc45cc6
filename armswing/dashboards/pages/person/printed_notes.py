"""Which notes fit on the visit summary's one page. None is cut in the middle of a sentence."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from armswing.trial.alerts.notes import AlertNote
from armswing.trial.alerts.records import Alert

_LINE = 100
"""Characters of ordinary text."""
_SIGNATURE = 50
"""For a note's author and time."""
_SENTENCE_END = re.compile(r"[.!?](?=\s)")


@dataclass(frozen=True)
class PrintedAlert:
    alert: Alert
    notes: list[AlertNote]
    """Oldest first."""
    has_more: bool
    """Whether a note, or the end of one, did not fit."""


def fitted(
    alerts: Sequence[Alert], notes: Mapping[str, Sequence[AlertNote]], *, lines: int
) -> list[PrintedAlert]:
    """Share out the lines that the alerts leave: whole notes first, and the newest of those.

    Args:
        notes: By alert, oldest first.
    """
    room = lines * _LINE - sum(len(alert.message) + _LINE for alert in alerts)
    waiting = [note for alert in alerts for note in notes.get(alert.id, ())]
    waiting.sort(key=lambda note: note.at, reverse=True)
    printed = {}
    for note in waiting:
        if len(note.note) + _SIGNATURE <= room:
            printed[note] = note
            room -= len(note.note) + _SIGNATURE
    for note in waiting:
        if note not in printed and (start := _first_sentences(note.note, room - _SIGNATURE)):
            printed[note] = replace(note, note=f"{start} [\N{HORIZONTAL ELLIPSIS}]")
            room -= len(start) + _SIGNATURE
    return [_printed(alert, notes.get(alert.id, ()), printed) for alert in alerts]


def _first_sentences(text: str, most: int) -> str:
    ends = [end.end() for end in _SENTENCE_END.finditer(text) if end.end() <= most]
    return text[: max(ends, default=0)]


def _printed(
    alert: Alert, own: Sequence[AlertNote], printed: Mapping[AlertNote, AlertNote]
) -> PrintedAlert:
    shown = [printed[note] for note in own if note in printed]
    return PrintedAlert(alert, shown, has_more=shown != list(own))
