from contextlib import closing
from functools import partial
from pathlib import Path

import click
import uvicorn
from fastapi import FastAPI

from armswing.cli.deployment import data_option, log_to_stderr
from armswing.config import KafkaConfig, StreamConfig, configured
from armswing.ingest_gateway.memory import share_heaps_among_threads
from armswing.service.background import all_background_work
from armswing.service.http_limits import LimitedProtocol
from armswing.service.web import create_app
from armswing.store.database import Store
from armswing.streams import embedded
from armswing.streams.kafka.broker import Broker, require_bootstrap
from armswing.streams.kafka.losses import note_topics

port_option = click.option("--port", type=click.IntRange(0, 65535), default=8000, show_default=True)


@click.command()
@data_option
@port_option
def serve(data: Path | None, port: int) -> None:
    """Run the gateway and the whole stream in one process, on 127.0.0.1."""
    log_to_stderr()
    share_heaps_among_threads()
    store = Store.open(data, create=True)
    with embedded.running(store, all_background_work()):
        intake = embedded.DirectIntake(store, configured(StreamConfig))
        _listen(create_app(store, intake), "127.0.0.1", port)


@click.command()
@data_option
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@port_option
def gateway(data: Path | None, host: str, port: int) -> None:
    """Take uploads and hand them to Kafka. ARMSWING_* variables say where it is."""
    log_to_stderr()
    share_heaps_among_threads()
    config = configured(KafkaConfig)
    require_bootstrap(config)  # before a store is created for nothing
    store = Store.open(data, create=True)
    with closing(Broker(config, on_topics=partial(note_topics, store))) as broker:
        _listen(create_app(store, broker), host, port)


def _listen(app: FastAPI, host: str, port: int) -> None:
    uvicorn.run(
        app,
        host=host,
        port=port,
        http=LimitedProtocol,
        ws="none",
        access_log=False,
        timeout_graceful_shutdown=15,
    )
