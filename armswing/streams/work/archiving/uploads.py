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


class Cut(NamedTuple):
    """A frame as it travels, with what it holds."""

    content: bytes
    samples: Samples

    @property
    def extent(self) -> Extent:
        return extent_of(self.content, self.samples)


def cut(samples: Samples) -> Iterator[Cut]:
    """Frames in time order, none of which crosses a block's edge."""
    for _, of_block in split(samples):
        for first in range(0, len(of_block), frames.MAX_ROWS):
            part = of_block[first : first + frames.MAX_ROWS]
            yield Cut(frames.encode(part), part)


def to_frames(samples: Samples) -> Iterator[bytes]:
    """The contents of `cut`."""
    return (frame.content for frame in cut(samples))


def prepare(
    participant: str, watch: int, content: Sequence[bytes], *, sent_at: float | None = None
) -> Upload:
    """Check and compress the frames of `to_frames`. This is the slow part, and takes no lock.

    Raises:
        InputError: There is no frame, or one is damaged.
    """
    arrived = [Cut(frame, frames.decode(frame)) for frame in content]
    return prepare_cut(participant, watch, arrived, sent_at=sent_at)


def prepare_cut(
    participant: str, watch: int, arrived: Sequence[Cut], *, sent_at: float | None = None
) -> Upload:
    """As `prepare`, for frames whose samples are at hand."""
    if not arrived:
        raise InputError("there are no samples")
    return Upload(participant, watch, [_prepared(frame) for frame in arrived], sent_at)


def _prepared(arrived: Cut) -> Frame:
    extent = arrived.extent
    content = frames.smallest(arrived.content, arrived.samples)
    return Frame(content, extent._replace(length=len(content)))
