"""What an operator asks of a deployment, embedded or distributed."""

import time
from collections.abc import Sequence

from armswing.config import StreamConfig, configured
from armswing.errors import ArmswingError
from armswing.service.background import all_background_work
from armswing.store.database import Store
from armswing.streams import embedded
from armswing.streams.kafka.archiver import Archiver
from armswing.streams.kafka.broker import Broker
from armswing.streams.work.flush import flush
from armswing.streams.work.replay import replay_dead_letters


def settle(store: Store, broker: Broker | None, *, patience_s: float = 120) -> None:
    """Bring every value up to date with all that was acknowledged before this call."""
    if broker:
        _await_archive(Archiver(store, broker, configured(StreamConfig)), patience_s)
    work = (lambda _: 0) if broker else embedded.run_due_blocks
    flush(store, all_background_work(), work=work, patience_s=patience_s)


def replay(store: Store, broker: Broker | None, names: Sequence[str], actor: str) -> int:
    """Give dead letters another try: those named, or all. One that fails again comes back."""
    intake = broker or embedded.DirectIntake(store, configured(StreamConfig))
    return replay_dead_letters(store, names, actor=actor, resend=intake.resend)


def _await_archive(archiver: Archiver, patience_s: float) -> None:
    ends = {place: missing.stop for place, missing in archiver.unarchived().items()}

    def waiting() -> int:
        archived = archiver.archived()
        return sum(max(0, end - archived.get(place, 0)) for place, end in ends.items())

    fewest, progressed = None, time.monotonic()
    while left := waiting():
        if fewest is None or left < fewest:
            fewest, progressed = left, time.monotonic()
        elif time.monotonic() - progressed > patience_s:
            raise ArmswingError(f"{left} uploads wait in Kafka: is a worker running?")
        time.sleep(0.2)
