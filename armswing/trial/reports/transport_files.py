"""SAS transport files (XPT) of version 5, which is the one that regulators take.

It allows names of 8 characters, labels of 40 and texts of 200 bytes.
"""

import shutil
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import IO, Any

from armswing.columns import ColumnEntry
from armswing.errors import InputError

_SAS_EPOCH = date(1960, 1, 1)
_LONGEST_TEXT = 200
_LABELS = {
    "STUDYID": "Study Identifier",
    "USUBJID": "Unique Subject Identifier",
    "SITEID": "Study Site Identifier",
    "TRT01P": "Planned Treatment for Period 01",
    "PARAMCD": "Parameter Code",
    "PARAM": "Parameter",
    "LAT": "Laterality",
    "AVISIT": "Analysis Visit",
    "AVISITN": "Analysis Visit (N)",
    "ADT": "Analysis Date",
    "AVAL": "Analysis Value",
    "AVALU": "Analysis Value Unit",
    "ABLFL": "Baseline Record Flag",
    "BASE": "Baseline Value",
    "CHG": "Change from Baseline",
    "ANL01FL": "Analysis Flag 01",
    "ANL02FL": "Analysis Flag 02",
    "ANL03FL": "Analysis Flag 03",
    "REASND": "Reason Not Done",
    "RANDDT": "Date of Randomization",
    "ADY": "Analysis Relative Day",
    "AWLO": "Analysis Window Beginning Timepoint",
    "AWHI": "Analysis Window Ending Timepoint",
    "AWOPENFL": "Window Still Open Flag",
    "METHOD": "Method of Analysis Value",
    "BASEMETH": "Method of Baseline Value",
    "CHGREAS": "Reason for No Change Value",
    "EVENTS": "Events up to End of Period",
    "ENRLDT": "Date of Enrollment",
    "EOSSTT": "End of Study Status",
    "EOSDT": "End of Study Date",
    "DCSREAS": "Reason for Discontinuation from Study",
    "AFFSIDE": "Most Affected Side",
    "SYMTHDT": "Start Date of Symptomatic Therapy",
    "DRGSTPDT": "Date Study Drug Stopped",
    "WLKAIDDT": "Start Date of Walking Aid",
    "DYSKDT": "Start Date of Dyskinesia",
    "CNSRDT": "Date of Censoring",
    "CNSREVT": "Censoring Event",
}


def require_xpt(columns: Sequence[ColumnEntry]) -> None:
    """Raises an InputError unless the columns have names and labels that fit."""
    if not columns or any(column.name not in _LABELS for column in columns):
        raise InputError("format: XPT is only for the tables endpoints and subjects")


def write_xpt(
    file: IO[bytes], columns: Sequence[ColumnEntry], rows: Iterable[Mapping[str, Any]]
) -> None:
    """Text is UTF-8, and one that is too long is cut and ends in three dots."""
    import pandas as pd  # both are slow to load
    import pyreadstat

    require_xpt(columns)
    records = [[_cell(row[column.name], column) for column in columns] for row in rows]
    types = {column.name: object if column.kind == "text" else float for column in columns}
    with tempfile.TemporaryDirectory() as folder:  # the library writes only to a path
        path = Path(folder, "table.xpt")
        pyreadstat.write_xport(
            pd.DataFrame(records, columns=list(types)).astype(types),
            path,
            table_name="ADARMSW" if "PARAMCD" in types else "ADSL",
            column_labels=[_LABELS[column.name] for column in columns],
            variable_format={each.name: "DATE9." for each in columns if each.kind == "date"},
            file_format_version=5,
        )
        with path.open("rb") as written:
            shutil.copyfileobj(written, file)


def _cell(value: Any, column: ColumnEntry) -> Any:
    if column.kind == "text":
        return _shortened(value or "")
    return (value - _SAS_EPOCH).days if isinstance(value, date) else value


def _shortened(text: str) -> str:
    encoded = text.encode()
    if len(encoded) <= _LONGEST_TEXT:
        return text
    return encoded[: _LONGEST_TEXT - 3].decode(errors="ignore") + "..."
