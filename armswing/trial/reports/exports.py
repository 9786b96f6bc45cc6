"""Write tables as CSV, Parquet or JSON, within what the user may see, and on record."""

import io
import json
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from itertools import islice
from pathlib import Path
from typing import IO, Any, Literal

from pydantic_core import to_json

from armswing.errors import InputError
from armswing.registry import access, audit, settings
from armswing.registry.access import NotFoundError, User
from armswing.spreadsheet import write_csv
from armswing.store.database import Store
from armswing.trial.reports.dictionary import DICTIONARY
from armswing.trial.reports.export_tables import SHEETS, Rows, Selection

Format = Literal["csv", "parquet", "json"]
FORMAT = 1
"""Rises if a column is ever removed, or changes its meaning."""
_BY_ARM = ("arm", "TRT01P")


def export(
    store: Store, user: User, name: str, chosen: Selection, form: Format, file: IO[bytes]
) -> dict[str, Any]:
    """Returns the versions that it was made under. It is on record before the first row leaves."""
    user.require("read")
    if name == "dictionary":
        _write(file, form, ("table", "column", "type", "description"), _dictionary(), {})
        return {"format": FORMAT}
    if name not in SHEETS:
        raise NotFoundError(f"there is no table {name[:64]!r}: choose from {', '.join(SHEETS)}")
    with store.write() as db:
        if chosen.participant is not None:
            access.locked(db, user, chosen.participant, "read")
        people, with_arms = access.visible(db, user, chosen.participant), access.sees_arms(db, user)
        number, study = settings.current(db)
        asked = {"table": name, "format": form, "participants": len(people), "unblinded": with_arms}
        asked |= chosen.model_dump(exclude={"participant"}, exclude_defaults=True)
        audit.record(db, user.name, "export", participant=chosen.participant, new=asked)
    versions = {"format": FORMAT, "armswing": version("armswing"), "settings_version": number}
    versions |= {"study": study.name, "simulated": study.simulated}
    versions["exported_at"] = datetime.now(UTC).isoformat(timespec="seconds")
    columns = [column for column in SHEETS[name].columns if with_arms or column not in _BY_ARM]
    with store.read() as db:
        rows = SHEETS[name].rows(db, people, chosen)
        if dated := {"date", "ADT"}.intersection(columns):
            column = dated.pop()
            rows = (row for row in rows if chosen.first <= row[column] <= chosen.last)
        _write(file, form, columns, rows, versions)
    return versions


def export_all(store: Store, user: User, chosen: Selection, form: Format, folder: Path) -> None:
    """Every table, the dictionary, and last a manifest with the versions and the settings."""
    user.require("read")
    if folder.exists() and any(folder.iterdir()):
        raise InputError(f"{folder} is not empty: give a new folder")
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    for name in ("dictionary", *SHEETS):
        with (folder / f"{name}.{form}").open("wb") as file:
            versions = export(store, user, name, chosen, form, file)
    with store.read() as db:
        study = settings.current(db)[1].model_dump(mode="json", exclude={"delivery"})
    selection = chosen.model_dump(mode="json", exclude_defaults=True)
    manifest = versions | {"selection": selection, "settings": study}
    (folder / "manifest.json").write_text(json.dumps(manifest, indent=2) + "\n")


def write_utf8_csv(
    file: IO[bytes], columns: Sequence[str], rows: Iterable[Mapping[str, Any]]
) -> None:
    """Whatever the locale."""
    text = io.TextIOWrapper(file, "utf-8", newline="")
    try:
        write_csv(text, columns, rows)
    finally:
        text.detach()  # flushes, and leaves the file open


def _dictionary() -> Rows:
    for table, sheet in SHEETS.items():
        for column in sheet.columns:
            kind, description = DICTIONARY[column]
            yield {"table": table, "column": column, "type": kind, "description": description}


def _write(
    file: IO[bytes], form: Format, columns: Sequence[str], rows: Rows, versions: dict[str, Any]
) -> None:
    if form == "parquet":
        _write_parquet(file, columns, rows, versions)
    elif form == "json":
        file.write(b"[")
        for index, row in enumerate(rows):
            file.write(b",\n" * bool(index) + to_json({name: row.get(name) for name in columns}))
        file.write(b"]\n")
    else:
        write_utf8_csv(file, columns, rows)


def _write_parquet(
    file: IO[bytes], columns: Sequence[str], rows: Rows, versions: dict[str, Any]
) -> None:
    import pyarrow as pa  # slow to load
    from pyarrow import parquet

    types = {"text": pa.string(), "integer": pa.int64(), "number": pa.float64()}
    types |= {"boolean": pa.bool_(), "date": pa.date32(), "time": pa.timestamp("us", "UTC")}
    described = [(name, *DICTIONARY.get(name, ("text", ""))) for name in columns]
    fields = [
        pa.field(name, types[kind], metadata={"description": text})
        for name, kind, text in described
    ]
    schema = pa.schema(fields, {"armswing": json.dumps(versions)})
    with parquet.ParquetWriter(file, schema, compression="zstd") as writer:
        while batch := list(islice(rows, 50_000)):
            writer.write_table(pa.Table.from_pylist(batch, schema))
