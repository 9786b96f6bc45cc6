"""An upload on its way to the archive: cut into frames, and those made ready to be appended."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from armswing.errors import InputError
from armswing.models.signal.samples import Samples
from armswing.store.archive import frames
from armswing.streams.compute.blocks import blocks_touched, split
from armswing.streams.work.archiving.extents import Extent, extent_of


class Frame(NamedTuple):
    content: bytes
    """In its smallest form."""
    extent: Extent
    """With the digest of the frame as it arrived, so that it is known if it comes again."""


@dataclass(frozen=True)
class Upload:
    participant: str
    watch: int
    frames: Sequence[Frame]
    sent_at: float | None
    """When the gateway took it, in Unix seconds. None is now."""

    @property
    def newest_us(self) -> int:
        return max(frame.extent.last_us for frame in self.frames)

    @property
    def blocks_touched(self) -> set[int]:
        """Those whose results depend on its samples."""
        spans = [(frame.extent.first_us, frame.extent.last_us) for frame in self.frames]
        return {block for span in spans for block in blocks_touched(*span)}


def to_frames(samples: Samples) -> Iterator[bytes]:
    """Frames in time order, none of which crosses a block's edge."""
    for _, part in split(samples):
        for first in range(0, len(part), frames.MAX_ROWS):
            yield frames.encode(part[first : first + frames.MAX_ROWS])


def prepare(
    participant: str, watch: int, content: Sequence[bytes], *, sent_at: float | None = None
) -> Upload:
    """Check and compress the frames of `to_frames`. This is the slow part, and takes no lock.

    Raises:
        InputError: There is no frame, or one is damaged.
    """
    if not content:
        raise InputError("there are no samples")
    return Upload(participant, watch, [_prepared(frame) for frame in content], sent_at)


def _prepared(arrived: bytes) -> Frame:
    samples = frames.decode(arrived)
    extent = extent_of(arrived, samples)
    content = frames.smallest(arrived, samples)
    return Frame(content, extent._replace(length=len(content)))
