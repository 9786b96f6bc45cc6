"""Take in the files of an upload form, and say in words how far that is."""

import logging
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any, Literal

from starlette.datastructures import FormData, UploadFile

from armswing.dashboards.pages.rendering import sentence
from armswing.dashboards.pages.visits import Visit
from armswing.errors import InputError, UnavailableError
from armswing.ingest_gateway.docked import docked_file
from armswing.ingest_gateway.files import Taken, take_file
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

    def _take_in(self) -> Taken:
        reason = _text(self.form, "reason")
        with tempfile.TemporaryDirectory() as folder, self.visit.because(reason):
            options = _read_options(self.form)
            file = docked_file(self.person, self.wrist, _saved(self.form, Path(folder)), options)
            store = self.gateway.store
            intake = self.gateway.intake
            return take_file(store, intake, self.visit.user, file, again=True, progress=self._show)

    def _show(self, share: float) -> None:
        self.report = Report("working", "Storing the samples.", share)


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
        given["rate_hz"] = float(rate.replace(",", ".")) if rate else None
    except ValueError:
        raise InputError("the sampling rate must be a number") from None
    return ReadOptions(**given)


def _saved(form: FormData, folder: Path) -> Path:
    """The one file, or the folder of several. They keep their names, which tell sensors apart."""
    files = [each for each in form.getlist("files") if isinstance(each, UploadFile) and each.size]
    if not files:
        raise InputError("choose a file that is not empty")
    names = list(map(_name_of, files))
    own_folder = folder / f"{names[0]} and {len(names) - 1} more"  # as the upload is listed
    own_folder.mkdir()
    for name, file in zip(names, files, strict=True):
        if (own_folder / name).exists():
            raise InputError(f"two files are named {name}")
        with file.file as source, (own_folder / name).open("wb") as target:
            shutil.copyfileobj(source, target)
    return own_folder / names[0] if len(files) == 1 else own_folder


def _name_of(file: UploadFile) -> str:
    name = PureWindowsPath(file.filename or "").name  # without folders, by either slash
    if not name.isprintable() or not name.strip(".") or len(name.encode()) > 200:
        raise InputError("a file's name must be 1 to 200 printable characters")
    return name


def _outcome(taken: Taken, person: Participant) -> Report:
    span = " to ".join(map(person.clock_text, taken.span_s or ()))
    text = f"Stored {taken.samples:,} samples, from {span}. Values follow in minutes."
    return Report("done", text, 1, tuple(map(sentence, taken.warnings)))
