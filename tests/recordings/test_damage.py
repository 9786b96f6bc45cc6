"""Whatever happens to a file, it is either read into sound arrays or refused with a reason."""

import gzip

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from armswing.errors import InputError
from armswing.recordings import open_recording
from armswing.recordings.description import describe
from tests.recordings.files import PLAIN, UNIX_S, save, text, wrist
from tests.recordings.formats.test_cwa import CONTENT
from tests.recordings.formats.test_devices import tsdf, zipped

pytestmark = pytest.mark.slow

ROWS = wrist(0.3, start_s=UNIX_S)
DATES = np.datetime_as_string(np.rint(ROWS[:, 0] * 1e3).astype("datetime64[ms]"))
MAKERS = {
    "csv": lambda folder: save(folder / "a", text(ROWS)),
    "dates": lambda folder: save(folder / "a", text(ROWS, ["time", *PLAIN[1:]], ";", DATES)),
    "gzip": lambda folder: save(folder / "a", gzip.compress(text(ROWS).encode(), mtime=0)),
    "parquet": lambda folder: save(folder / "a", ROWS),
    "cwa": lambda folder: save(folder / "a", CONTENT[:3072]),
    "tsdf": lambda folder: tsdf(folder, [10] * 1000, "time_delta_ms"),
    "zip": lambda folder: zipped(save(folder / "a.csv", text(ROWS)).parent),
}
edits = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.integers(0, 4) | st.just(10**6),
        st.binary(max_size=3) | st.text('0123456789,;.-e"\n:', max_size=4).map(str.encode),
    ),
    min_size=1,
    max_size=3,
)


@pytest.mark.parametrize("kind", MAKERS)
@settings(max_examples=60)
@given(edits=edits)
def test_damage_never_crashes_a_reader(tmp_path, kind, edits):
    path = MAKERS[kind](tmp_path)
    content = bytearray(path.read_bytes())
    for place, count, new in edits:
        at = int(place * len(content))
        content[at : at + count] = new
    try:
        recording = open_recording(save(path, content))
        chunks, found = list(recording.chunks()), describe(recording)
    except InputError:
        return
    assert found.samples == sum(map(len, chunks)) > 0
    assert all(chunk.acc_g.shape == chunk.gyro_dps.shape == (len(chunk), 3) for chunk in chunks)
