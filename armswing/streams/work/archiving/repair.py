"""Samples that are sent again take the place of frames that the archive has lost."""

from collections.abc import Iterable

import numpy as np

from armswing.models.signal.samples import US_PER_S, Samples
from armswing.store.archive.extents import Extent
from armswing.store.archive.place import ArchiveFileError, Place
from armswing.store.archive.stored_frames import StoredFrame, fetch

_LONGEST_GAP_US = US_PER_S


def read_back(
    place: Place, participant: str, watch: int, stored: Iterable[Extent]
) -> dict[Extent, Samples | None]:
    """The samples of each frame, or None if it is lost."""
    found: dict[Extent, Samples | None] = {}
    for fetched in fetch(place, (StoredFrame.at(participant, watch, each) for each in stored)):
        try:
            found[fetched.frame.extent] = fetched.samples()
        except ArchiveFileError:
            found[fetched.frame.extent] = None
    return found


def made_good(found: dict[Extent, Samples | None]) -> list[Extent]:
    """The lost frames of a block whose samples its other frames hold, cut alike or not."""
    sound = {extent: samples for extent, samples in found.items() if samples is not None}
    digests = {extent.digest for extent in sound}
    return [
        extent
        for extent in found
        if extent not in sound and (extent.digest in digests or _fill(sound.values(), extent))
    ]


def _fill(parts: Iterable[Samples], lost: Extent) -> bool:
    """Whether they run from its first sample to its last without a break."""
    within = [
        part.time_us[(part.time_us >= lost.first_us) & (part.time_us <= lost.last_us)]
        for part in parts
    ]
    time_us = np.unique(np.concatenate([np.empty(0, np.int64), *within]))
    if not len(time_us) or (time_us[0], time_us[-1]) != (lost.first_us, lost.last_us):
        return False
    return bool((np.diff(time_us) <= _LONGEST_GAP_US).all())
