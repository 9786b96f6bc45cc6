"""Runs in ParaDigMa's environment: its whole gait pipeline on a Parquet file."""

import logging
import sys
import tempfile

import pandas as pd
from paradigma.pipelines.gait_pipeline import run_gait_pipeline

if __name__ == "__main__":
    table = pd.read_parquet(sys.argv[1])
    table.columns = ["time", *(f"{s}_{a}" for s in ("accelerometer", "gyroscope") for a in "xyz")]
    table["time"] -= table["time"].iloc[0]
    with tempfile.TemporaryDirectory() as folder:
        result = run_gait_pipeline(table, "left", folder, logging_level=logging.ERROR)
    if result["_error"]:
        sys.exit(result["_error"])
    print(len(result["quantification"]["filtered"]))
