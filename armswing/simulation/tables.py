"""Write simulated signals, bouts and doses as the files that users would bring."""

from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from armswing.models.signal.samples import US_PER_S, Samples
from armswing.simulation.home import HomeRecord

_BOUT_COLUMNS = (
    "participant,wrist,start_s,duration_s,swings,rom_median_deg,rom_calibrated_median_deg"
)
_DOSE_COLUMNS = "participant,taken_at,drug,amount_mg"
_SAMPLE_COLUMNS = "time_s,acc_x_g,acc_y_g,acc_z_g,gyro_x_dps,gyro_y_dps,gyro_z_dps"
_PLAIN = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")


def write_samples(samples: Samples, file: Path) -> None:
    """As CSV, with Unix time and the units in the header."""
    table = np.column_stack((samples.time_us / US_PER_S, samples.acc_g, samples.gyro_dps))
    formats = ["%.2f", *["%.4f"] * 3, *["%.2f"] * 3]
    np.savetxt(file, table, formats, delimiter=",", header=_SAMPLE_COLUMNS, comments="")


def write_tables(
    people: Iterable[tuple[str, HomeRecord]], bouts_file: Path, doses_file: Path
) -> None:
    """Write the two tables that `alerts backtest` reads, as CSV, from pseudonyms and records."""
    with bouts_file.open("wb") as bouts, doses_file.open("w", encoding="utf-8") as doses:
        bouts.write(f"{_BOUT_COLUMNS}\n".encode())
        doses.write(f"{_DOSE_COLUMNS}\n")
        for pseudonym, record in people:
            count = len(record.bouts)
            measured = ("start_s", "duration_s", "swings", "rom_deg", "rom_calibrated_deg")
            columns = [pa.repeat(pseudonym, count), pa.repeat("left", count)]
            columns += [pa.array(record.bouts[name]) for name in measured]
            pyarrow.csv.write_csv(pa.table(columns, _BOUT_COLUMNS.split(",")), bouts, _PLAIN)
            for taken_s in record.doses_s.tolist():
                taken_at = datetime.fromtimestamp(taken_s, UTC)
                doses.write(f"{pseudonym},{taken_at:%Y-%m-%dT%H:%M:%SZ},levodopa,100\n")


def write_prescriptions(people: Iterable[tuple[str, HomeRecord]], file: Path) -> None:
    """Write the table that `alerts backtest --prescriptions` reads, as CSV."""
    lines = ["participant,dose_times"]
    for pseudonym, record in people:
        lines.append(f"{pseudonym},{' '.join(f'{clock:%H:%M}' for clock in record.dose_times)}")
    file.write_text("\n".join(lines) + "\n", encoding="utf-8")
