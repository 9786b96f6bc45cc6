"""What an operator asks of a deployment, embedded or distributed."""

import time
from collections.abc import Sequence

from armswing.config import KafkaConfig, StreamConfig, configured
from armswing.service.background import all_background_work
from armswing.store.database import Store
from armswing.streams import embedded
from armswing.streams.kafka.archiver import Archiver
from armswing.streams.kafka.broker import Broker
from armswing.streams.work.archiving import upkeep
from armswing.streams.work.flush import Patience, flush
from armswing.streams.work.replay import replay_dead_letters


def configured_broker() -> Broker | None:
    """The Kafka that the environment names. None for the embedded server."""
    config = configured(KafkaConfig)
    return Broker(config) if config.bootstrap else None


def settle(store: Store, broker: Broker | None, *, patience_s: float = 120) -> None:
    """Bring every value up to date with all that was acknowledged before this call.

    Args:
        broker: None for the embedded server, whose blocks this call then runs itself.
        patience_s: How long to wait while nothing gets done.

    Raises:
        ArmswingError: That time has passed, or something could not be computed or sent.
    """
    if broker:
        _await_archive(Archiver(store, broker, configured(StreamConfig)), patience_s)
    work = None if broker else embedded.run_due_blocks
    flush(store, all_background_work(), work=work, patience_s=patience_s)
    upkeep.seal_all(store)


def replay(store: Store, broker: Broker | None, names: Sequence[str], actor: str) -> int:
    """Give dead letters another try: those named, or all. One that fails again comes back."""
    intake = broker or embedded.DirectIntake(store, configured(StreamConfig))
    return replay_dead_letters(store, names, actor=actor, resend=intake.resend)


def _await_archive(archiver: Archiver, patience_s: float) -> None:
    ends = {place: missing.stop for place, missing in archiver.unarchived().items()}
    patience = Patience(patience_s)
    while True:
        archived = archiver.archived()
        left = sum(max(0, end - archived.get(place, 0)) for place, end in ends.items())
        if not left:
            return
        patience.check(left, "uploads in Kafka")
        time.sleep(0.2)
