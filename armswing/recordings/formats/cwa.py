"""Axivity AX3 and AX6 files, after the layout that the Open Movement project publishes.

The existing readers need Java (actipy) or pandas (openmovement, scikit-digital-health) and hold
the whole recording in memory, where a 512-byte sector is one numpy record.
"""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from armswing.errors import InputError
from armswing.models.arrays import Floats, Ints, Mask
from armswing.models.signal.samples import US_PER_S, Samples
from armswing.recordings.cells.zones import offsets_us
from armswing.recordings.options import ReadOptions
from armswing.recordings.reading import Notes, Reading, absent
from armswing.recordings.source import Source

Sectors = NDArray[Any]
SECTOR = np.dtype(
    [
        ("mark", "S2"),
        ("length", "<u2"),
        ("fraction", "<u2"),
        ("session", "<u4"),
        ("sequence", "<u4"),
        ("stamp", "<u4"),
        ("scales", "<u2"),
        ("status", "V4"),
        ("rate", "u1"),
        ("packing", "u1"),
        ("stamped_sample", "<i2"),
        ("count", "<u2"),
        ("values", "<i2", (240,)),
        ("checksum", "<u2"),
    ]
)
BLOCK_SECTORS = 2048
_MARGIN = 32  # Sectors on each side whose stamps help to time a block's edges.
_CAPACITY = {0x30: 120, 0x32: 80, 0x62: 40, 0x92: 26}  # Axes, then bytes a value; 0 is packed.


def read_cwa(source: Source, options: ReadOptions) -> Reading:
    """Read a .cwa file. `options.timezone` is the zone of its clock at the first sample.

    Raises:
        InputError: No sector of samples is intact.
    """
    good = (sectors[_intact(sectors)] for sectors in _blocks(source, Notes()))
    first = next((sectors[:1] for sectors in good if len(sectors)), None)
    if first is None:
        raise InputError(f"{source.name} is an Axivity file without an intact sector of samples")
    packing = int(first["packing"][0])
    # The clock is set to local time once, and does not follow daylight saving afterwards.
    offset_us = 0
    if options.timezone:
        offset_us = int(offsets_us(_whole_seconds(first) * US_PER_S, options.timezone)[0][0])
    return Reading(
        format="axivity_cwa",
        rows=(source.content_size() // SECTOR.itemsize - 2) * int(first["count"][0]),
        clock="unix" if options.timezone else "local",
        track=partial(_chunks, source, packing, offset_us),
        has_gyro=packing >> 4 > 3,
        time_unit="date",
        acc_unit="g",
        gyro_unit="deg/s",
        certain_units=True,
        serial=_serial(source.head(16)),
    )


def _serial(header: bytes) -> str:
    """The number on the case. Its upper half is unset on older devices."""
    lower = int.from_bytes(header[5:7], "little")
    upper = int.from_bytes(header[11:13], "little")
    return str(lower if upper == 0xFFFF else upper << 16 | lower)


def _chunks(source: Source, packing: int, offset_us: int, notes: Notes) -> Iterator[Samples]:
    for before, block, after in _with_margins(_usable(source, packing, notes)):
        time_s = _times_s(np.concatenate((before, block, after)))
        time_s = time_s[before["count"].sum() :][: block["count"].sum()]
        acc_g, gyro_dps = _values(block)
        yield Samples(np.rint(time_s * US_PER_S).astype(np.int64) - offset_us, acc_g, gyro_dps)


def _blocks(source: Source, notes: Notes) -> Iterator[Sectors]:
    cut = f"{source.name} is cut short; its unfinished last sector was left out"
    held = bytearray()
    size = BLOCK_SECTORS * SECTOR.itemsize
    skip = int.from_bytes(source.head(4)[2:], "little") + 4
    for piece in source.pieces(on_cut=lambda: notes.add(cut)):
        held += piece[skip:]
        skip = max(skip - len(piece), 0)
        while len(held) >= size:
            yield np.frombuffer(held[:size], SECTOR)
            del held[:size]
    notes.add(cut, len(held) % SECTOR.itemsize)
    yield np.frombuffer(held, SECTOR, len(held) // SECTOR.itemsize)


def _intact(sectors: Sectors) -> NDArray[np.bool_]:
    sums = sectors.view("<u2").reshape(-1, 256).sum(axis=1, dtype=np.uint16)
    capacity = np.array([_CAPACITY.get(packing, 0) for packing in range(256)])[sectors["packing"]]
    month = sectors["stamp"] >> 22 & 15
    day = sectors["stamp"] >> 17 & 31
    dated = (month >= 1) & (month <= 12) & (day >= 1)
    filled = (sectors["count"] > 0) & (sectors["count"] <= capacity)
    return np.asarray(
        (sectors["mark"] == b"AX") & (sums == 0) & dated & filled & (sectors["rate"] > 0)
    )


def _usable(source: Source, packing: int, notes: Notes) -> Iterator[Sectors]:
    for sectors in _blocks(source, notes):
        good = _intact(sectors) & (sectors["packing"] == packing)
        notes.add("Damaged sectors were left out: {}", int((~good).sum()))
        if good.any():
            yield sectors[good]


def _with_margins(blocks: Iterator[Sectors]) -> Iterator[tuple[Sectors, Sectors, Sectors]]:
    before = held = np.empty(0, SECTOR)
    for block in blocks:
        held = np.concatenate((held, block))
        if len(held) > _MARGIN:
            ready = held[:-_MARGIN]
            held = held[-_MARGIN:]
            yield before, ready, held
            before = np.concatenate((before, ready[-_MARGIN:]))[-_MARGIN:]
    if len(held):
        yield before, held, held[:0]


def _whole_seconds(sectors: Sectors) -> Ints:
    stamp = sectors["stamp"].astype(np.int64)
    months = ((stamp >> 26) + 30) * 12 + (stamp >> 22 & 15) - 1
    days = months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
    hours = (days + (stamp >> 17 & 31) - 1) * 24 + (stamp >> 12 & 31)
    return np.asarray(hours * 3600 + (stamp >> 6 & 63) * 60 + (stamp & 63))


def _times_s(sectors: Sectors) -> Floats:
    """Each sector dates one sample. The sensor's true rate, often 2 % off, lies between those."""
    rate_hz = 3200 / 2.0 ** (15 - (sectors["rate"] & 15))
    fraction = np.where(sectors["fraction"] >> 15, sectors["fraction"] & 0x7FFF, 0) / 32768
    stamped_s = _whole_seconds(sectors) + fraction
    edges = np.concatenate(([0], sectors["count"].cumsum(dtype=np.int64)))
    # The firmware moves the index back to the whole second, for readers that ignore the fraction.
    stamped = edges[:-1] + sectors["stamped_sample"] + np.floor(fraction * np.floor(rate_hz))
    nominal_s = np.diff(stamped) / rate_hz[1:]
    follows = np.diff(sectors["sequence"].astype(np.int64)) == 1
    follows &= np.abs(np.diff(stamped_s) - nominal_s) < 0.2 * np.abs(nominal_s) + 0.1
    bounds = np.concatenate(([0], np.flatnonzero(~follows) + 1, [len(sectors)]))
    time_s = np.empty(edges[-1])
    for first, last in pairwise(bounds):
        index, unique = np.unique(stamped[first:last], return_index=True)
        known_s = stamped_s[first:last][unique]
        steps = np.diff(known_s) / np.diff(index) if len(index) > 1 else 1 / rate_hz[first:][:1]
        rows = np.arange(edges[first], edges[last])
        time_s[rows] = (
            np.interp(rows, index, known_s)
            + np.minimum(rows - index[0], 0) * steps[0]
            + np.maximum(rows - index[-1], 0) * steps[-1]
        )
    return time_s


def _values(sectors: Sectors) -> tuple[Floats, Floats]:
    packing = int(sectors["packing"][0])
    capacity = _CAPACITY[packing]
    axes = packing >> 4
    used = np.arange(capacity) < sectors["count"][:, None]
    words = np.ascontiguousarray(sectors["values"])
    if packing == 0x30:  # Three signed 10-bit values and a shared 2-bit exponent.
        packed = words.view("<i4")[used][:, None]
        counts = (packed << np.array([22, 12, 2], np.int32) >> 22) << (packed >> 30 & 3)
        return counts.astype(np.float32) / 256, absent(len(counts))
    counts = words[:, : capacity * axes].reshape(len(sectors), capacity, axes)
    scales = sectors["scales"]
    g_per_count = 0.5 ** (8 + (scales >> 13))
    if axes == 3:
        acc_g = _scaled(counts, g_per_count, used)
        return acc_g, absent(len(acc_g))
    code = scales >> 10 & 7
    dps_per_count = np.where(code, 8000 / 2.0**code, 2000) / 32768
    acc_g = _scaled(counts[..., 3:6], g_per_count, used)
    return acc_g, _scaled(counts[..., :3], dps_per_count, used)


def _scaled(counts: NDArray[np.int16], steps: Floats, used: Mask) -> Floats:
    """(rows, 3) from (sectors, capacity, 3), and each sector's step. float32 holds them exactly."""
    values = np.empty(counts.shape, np.float32)
    for axis in range(3):
        np.multiply(counts[..., axis], steps.astype(np.float32)[:, None], out=values[..., axis])
    return values.reshape(-1, 3) if used.all() else values[used]
