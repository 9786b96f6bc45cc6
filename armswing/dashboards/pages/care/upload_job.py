"""Take in the files of an upload form, and say in words how far that is."""

import logging
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any, Literal

from starlette.datastructures import FormData, UploadFile

from armswing.dashboards.pages.rendering import local, sentence
from armswing.dashboards.pages.visits import Visit
from armswing.errors import InputError, UnavailableError
from armswing.ingest_gateway.docked import Progress, take_recording
from armswing.ingest_gateway.routes import Gateway
from armswing.models.signal.placement import Wrist
from armswing.recordings import ReadOptions
from armswing.registry.people.participants import Participant

log = logging.getLogger(__name__)
_TEXT_OPTIONS = (
    *("timezone", "start", "time_column", "time_unit", "acc_unit", "gyro_unit"),
    *("acc_sign", "date_order", "encoding"),
)
_LIST_OPTIONS = ("acc_columns", "gyro_columns", "select")
_AGAIN = "Upload the file again; nothing is counted twice."


@dataclass(frozen=True)
class Report:
    """What the page shows."""

    state: Literal["working", "done", "failed"]
    text: str
    share: float | None = None
    """From 0 to 1. None while it is unknown."""
    warnings: tuple[str, ...] = ()


@dataclass
class Job:
    """Runs in a thread of its own, to its end, even if the browser goes away."""

    visit: Visit
    gateway: Gateway
    person: Participant
    wrist: Wrist
    form: FormData
    report: Report = Report("working", "Checking the whole file.")

    def run(self) -> None:
        """It raises nothing: `report` says how it ended."""
        try:
            self.report = _outcome(self._take_in(), self.person)
        except InputError as error:
            self.report = Report("failed", sentence(str(error)))
        except (UnavailableError, OSError) as error:
            log.warning("an upload from a browser failed: %s", error)
            self.report = Report("failed", f"The server cannot store it now. {_AGAIN}")
        except Exception:
            log.exception("an upload from a browser failed")
            self.report = Report("failed", "The server failed to read it, and its log says why.")

    def _take_in(self) -> Progress:
        reason = _text(self.form, "reason")
        with tempfile.TemporaryDirectory() as folder, self.visit.because(reason):
            options = _read_options(self.form)
            path = _saved(self.form, Path(folder))
            user = self.visit.user
            for step in take_recording(
                self.gateway, user, self.person.id, self.wrist, path, options
            ):
                share = (step.stored + step.not_collected) / step.total
                self.report = Report("working", "Storing the samples.", share)
        return step


def _text(form: FormData, name: str) -> str:
    value = form.get(name)
    return value.strip() if isinstance(value, str) else ""


def _read_options(form: FormData) -> ReadOptions:
    given: dict[str, Any] = {name: _text(form, name) or None for name in _TEXT_OPTIONS}
    for name in _LIST_OPTIONS:
        if _text(form, name):
            given[name] = tuple(word.strip() for word in _text(form, name).split(","))
    rate = _text(form, "rate_hz")
    try:
        given["rate_hz"] = float(rate) if rate else None
    except ValueError:
        raise InputError("the sampling rate must be a number") from None
    return ReadOptions(**given)


def _saved(form: FormData, folder: Path) -> Path:
    """The one file, or the folder of several. They keep their names, which tell sensors apart."""
    files = [each for each in form.getlist("files") if isinstance(each, UploadFile) and each.size]
    if not files:
        raise InputError("choose a file that is not empty")
    for file in files:
        name = PureWindowsPath(file.filename or "").name  # without folders, by either slash
        if not name.isprintable() or not name.strip(".") or len(name.encode()) > 200:
            raise InputError("a file's name must be 1 to 200 printable characters")
        path = folder / name
        if path.exists():
            raise InputError(f"two files are named {name}")
        with file.file as source, path.open("wb") as target:
            shutil.copyfileobj(source, target)
    return path if len(files) == 1 else folder


def _outcome(last: Progress, person: Participant) -> Report:
    left = f"{person.id} left the study on {person.last_day}"
    if not last.stored:
        return Report("failed", f"Nothing was stored: {left}, before this recording.")
    warnings = list(last.warnings)
    if last.not_collected:
        warnings.append(f"{last.not_collected:,} later samples were not collected: {left}.")
    if person.enrolled_stated and person.calendar.date_of(last.first_s) < person.enrolled:
        warnings.append(f"Samples from before enrolment on {person.enrolled} enter no value.")
    first = local(last.first_s, person.calendar, "%Y-%m-%d %H:%M")
    until = local(last.last_s, person.calendar, "%Y-%m-%d %H:%M")
    text = f"Stored {last.stored:,} samples, from {first} to {until}. Values follow in minutes."
    return Report("done", text, 1, tuple(warnings))
