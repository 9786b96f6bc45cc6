"""The part of a recording that a gateway accepts, as uploads, and a count of the rest."""

import time
from collections import Counter
from collections.abc import Iterator

from armswing.errors import InputError
from armswing.ingest_gateway.client import in_parts
from armswing.ingest_gateway.samples import EARLIEST, MAX_AHEAD_H, plausible
from armswing.models.signal.samples import US_PER_S, Samples
from armswing.recordings import Recording
from armswing.streams.compute.blocks import split

_TOO_EARLY = f"their time is before {EARLIEST.year}, as when a clock was not set (see --start)"
_TOO_LATE = f"their time is more than {MAX_AHEAD_H} h in the future (see --start and --timezone)"


class SoundPart:
    """A recording, checked from end to end, since nothing can be taken back once it is sent.

    Attributes:
        samples: How many samples `uploads` gives.
        left_out: How many have an impossible clock, rate or unit.
        warnings: Why those were left out, and the reader's own warnings.

    Raises:
        InputError: The file cannot be read to its end, has no date, or has no sound part.
    """

    def __init__(self, recording: Recording) -> None:
        if recording.clock != "unix":
            flag = "--timezone" if recording.clock == "local" else "--start"
            raise InputError(f"the file's clock does not say when it was recorded: add {flag}")
        self._recording = recording
        self._latest_us = int(time.time() + MAX_AHEAD_H * 3600) * US_PER_S
        refused: Counter[str] = Counter()
        self.samples = sum(len(upload) for upload in self._sift(refused))
        if not self.samples:
            causes = "; ".join(cause for cause, _ in refused.most_common(3))
            raise InputError(f"none of the file's samples can be sent: {causes}")
        self.left_out = refused.total() + recording.misdated_rows
        self.warnings = [*recording.warnings, *_sentences(refused)]

    def uploads(self) -> Iterator[Samples]:
        """Read the file again, in bounded memory. Each upload has passed `plausible`."""
        return self._sift(Counter())

    def _sift(self, refused: Counter[str]) -> Iterator[Samples]:
        for part in in_parts(self._recording.chunks()):
            early = part.time_us < EARLIEST.timestamp() * US_PER_S
            late = part.time_us > self._latest_us
            if early.any() or late.any():
                refused += Counter({_TOO_EARLY: int(early.sum()), _TOO_LATE: int(late.sum())})
                part = part[~(early | late)]
            if len(part):
                yield from _accepted(part, refused)


def _accepted(part: Samples, refused: Counter[str]) -> list[Samples]:
    """The whole part or, if a gateway would refuse that, each of its blocks that it would not."""
    try:
        return [plausible(part)]
    except InputError:
        blocks = []
    for _, block in split(part):
        try:
            blocks.append(plausible(block))
        except InputError as error:
            refused[str(error)] += len(block)
    return blocks


def _sentences(refused: Counter[str]) -> list[str]:
    commonest = refused.most_common(5)
    sentences = [f"{count:,} samples were left out: {cause}." for cause, count in commonest]
    others = refused.total() - sum(count for _, count in commonest)
    if others:
        sentences.append(f"{others:,} more samples were left out for like reasons.")
    return sentences
