"""Clocks that ignore daylight saving or were not set, and what of them is uploaded. Simulated."""

import time
from datetime import UTC, datetime

import numpy as np
import pytest

from armswing.errors import InputError
from armswing.ingest_gateway.samples import plausible
from armswing.ingest_gateway.sound_part import SoundPart
from armswing.models.signal.samples import Samples
from armswing.recordings import open_recording
from tests.recordings.files import PLAIN, UNIX_S, assert_holds, read, save, text, wrist

pytestmark = pytest.mark.usefixtures("any_chunks")
YEAR_2000_S = 946_684_800


def stretches(change, *seconds_after):
    """Four seconds of rows around each of these times after a change of the clocks."""
    change_s = datetime.fromisoformat(change).replace(tzinfo=UTC).timestamp()
    return np.vstack([wrist(4, start_s=change_s + after - 2) for after in seconds_after])


def on_a_clock(rows, offset_h):
    wall_ms = np.rint((rows[:, 0] + 3600 * offset_h) * 1000).astype("datetime64[ms]")
    return text(rows, ["time", *PLAIN[1:]], times=np.datetime_as_string(wall_ms))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "kept_h", "right_h"), [("2025-10-26T00:00", 2, 1), ("2025-03-30T01:00", 1, 2)]
)
def test_a_clock_that_ignores_daylight_saving_until_it_is_set(file, change, kept_h, right_h):
    rows = stretches(change, -9000, 0, 3600, 30_000, 90_000)
    offset_h = np.where(np.arange(len(rows)) < 1400, kept_h, right_h)
    samples, recording = read(save(file, on_a_clock(rows, offset_h)), timezone="Europe/Berlin")
    assert_holds(samples, rows)
    assert len(recording.warnings) == 1
    assert "ignores the change of daylight saving" in recording.warnings[0]


@pytest.mark.parametrize("unset_s", [YEAR_2000_S, 1, 4.29e9], ids=["2000", "1970", "2105"])
@pytest.mark.parametrize("place", [0, 200, 400])
def test_rows_of_an_unset_clock_are_left_out_and_counted(file, unset_s, place):
    sound = wrist(4, start_s=UNIX_S)
    rows = np.insert(sound, place, wrist(6, start_s=unset_s), axis=0)
    samples, recording = read(save(file, rows))
    assert_holds(samples, sound)
    assert "clock was not set for 600 rows" in recording.warnings[0]
    part = SoundPart(recording)
    assert (part.samples, part.left_out) == (400, 600)


def test_a_recording_that_is_all_in_2000_is_read_but_not_sent(file):
    rows = wrist(4, start_s=YEAR_2000_S)
    samples, recording = read(save(file, rows))
    assert_holds(samples, rows)
    assert "dated 2000-01-01" in recording.warnings[0]
    with pytest.raises(InputError, match=r"none of the file's samples.*--start"):
        SoundPart(recording)
    assert read(file, start="2025-03-04T10:00Z")[1].warnings == []


def test_bad_stretches_do_not_stop_the_rest_of_an_upload(file):
    first, last = wrist(4, start_s=UNIX_S), wrist(4, start_s=UNIX_S + 3600)
    next_week = wrist(1, start_s=round(time.time()) + 7 * 86_400)
    slow = wrist(2000, 10, start_s=UNIX_S + 900)[:9000]
    part = SoundPart(open_recording(save(file, np.vstack((first, next_week, slow, last)))))
    uploads = [plausible(upload) for upload in part.uploads()]
    sent = Samples.concat(uploads)
    assert_holds(sent[:400], first)
    assert_holds(sent[-400:], last)
    assert (len(sent), part.left_out) == (part.samples, 9900 - part.samples)
    assert any(warning.startswith("100 samples were left out") for warning in part.warnings)
    assert any("sampling rate is 10 Hz" in warning for warning in part.warnings)
