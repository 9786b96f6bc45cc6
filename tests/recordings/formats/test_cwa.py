import struct

import numpy as np
import pytest

from armswing.recordings.formats import cwa
from tests.recordings.files import UNIX_S, read, save, wrist

TRUE_HZ = 97.5
ROWS = wrist(60, TRUE_HZ, start_s=UNIX_S)[:5800]


def sector(number):
    """40 samples of an AX6 at ±8 g and ±1,000 °/s, set to 100 Hz, with the tenth one dated."""
    rows = ROWS[40 * number :][:40]
    second, fraction = divmod(round((rows[10, 0] - UNIX_S) * 32768), 32768)
    stamp = 25 << 26 | 3 << 22 | 4 << 17 | 10 << 12 | second
    fields = (508, 0x8000 | fraction, 1, number, stamp, 4 << 13 | 3 << 10, 0x4A, 0x62)
    body = b"AX" + struct.pack("<HHIIIH4xBBhH", *fields, 10 - fraction * 100 // 32768, 40)
    body += np.rint(np.hstack((rows[:, 4:] * 32.768, rows[:, 1:4] * 4096))).astype("<i2").tobytes()
    return body + struct.pack("<H", -int(np.frombuffer(body, "<u2").sum()) % 65536)


CONTENT = b"MD\xfc\x03".ljust(1024, b"\0") + b"".join(map(sector, range(145)))


def assert_close(samples, rows):
    np.testing.assert_allclose(samples.time_us / 1e6, rows[:, 0], rtol=0, atol=1e-4)
    np.testing.assert_allclose(samples.acc_g, rows[:, 1:4], atol=2e-4)
    np.testing.assert_allclose(samples.gyro_dps, rows[:, 4:], atol=0.02)


def test_the_true_rate_is_recovered_whatever_the_blocks(file, monkeypatch):
    file = file.with_suffix(".bin")
    whole, _ = read(save(file, CONTENT))
    assert_close(whole, ROWS)
    monkeypatch.setattr(cwa, "BLOCK_SECTORS", 7)
    np.testing.assert_array_equal(read(file)[0].time_us, whole.time_us)


def test_the_clock_is_local(file):
    samples, recording = read(save(file, CONTENT), timezone="Europe/Paris")
    assert samples.time_us[0] / 1e6 == pytest.approx(UNIX_S - 3600, abs=1e-3)
    assert recording.warnings == []


def test_only_damaged_sectors_are_lost(file):
    content = bytearray(CONTENT[:-100])
    content[1024 + 512 * 50 + 200] ^= 1
    samples, recording = read(save(file, content), timezone="UTC")
    assert_close(samples, np.delete(ROWS[:-40], np.s_[2000:2040], axis=0))
    assert recording.warnings[0] == "Damaged sectors were left out: 1."
    assert "cut short" in recording.warnings[1]
