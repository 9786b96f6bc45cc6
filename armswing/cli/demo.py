import os
import signal
import tempfile
import time
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import click
import httpx

from armswing.cli.deployment import log_to_stderr
from armswing.config import KafkaConfig, configured
from armswing.service.demo import demo_study
from armswing.service.demo.feed import Feed, serving
from armswing.service.demo.results import results
from armswing.store.database import Store
from armswing.streams.kafka.broker import Broker

_STOPS = signal.SIGINT, signal.SIGTERM


@click.command()
@click.option(
    "--data",
    type=click.Path(file_okay=False, path_type=Path),
    help="Keep the study in this folder, not in a temporary one.",
)
@click.option("--port", type=click.IntRange(0, 65535), default=0, help="A free one by default.")
@click.option("--once", is_flag=True, help="Exit when the history is complete.")
@click.option("--feed", metavar="URL", help="Feed this gateway, whose store ARMSWING_* names.")
def demo(data: Path | None, port: int, once: bool, feed: str | None) -> None:
    """Run a simulated study through the real pipeline, and print a link to its pages."""
    if feed is not None and (port or not feed.startswith(("http://", "https://"))):
        raise click.UsageError("--feed takes an http:// or https:// address, and no --port")
    log_to_stderr()
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        for number in _STOPS:
            stack.callback(signal.signal, number, signal.signal(number, _stop))
        if not feed:
            # Simulated values must not reach the InfluxDB of a real study.
            for name in [name for name in os.environ if name.startswith("ARMSWING_")]:
                del os.environ[name]
            data = data or Path(stack.enter_context(tempfile.TemporaryDirectory("", "armswing-")))
        store = stack.enter_context(closing(Store.open(data, create=not feed)))
        if not feed and not stack.enter_context(store.exclusive("demo")):
            raise click.ClickException("a demo is already running on this store")
        token = demo_study.set_up(store)
        url = feed.rstrip("/") if feed else stack.enter_context(serving(store, port))
        click.echo(f"Open {url}/sign-in" + (f"?token={token}" if token else ""))
        if feed:
            click.echo("If you reach the gateway at another address, put that before /sign-in.")
        if demo_study.is_locked(store):
            click.echo("The study is locked. Its watches send nothing until it is unlocked.")
            if once:
                return
        while demo_study.is_locked(store):
            time.sleep(1)
        watches = demo_study.hand_out_watches(store)
        click.echo(
            f"{len(watches)} simulated watches are sending their history; the pages fill in."
        )
        kafka = configured(KafkaConfig)
        broker = stack.enter_context(closing(Broker(kafka))) if kafka.bootstrap else None
        http = stack.enter_context(httpx.Client(base_url=url, timeout=120, trust_env=False))
        watching = Feed(store, broker, http, watches, click.echo)
        began_s = time.time()
        watching.history(began_s)
        click.echo("\n".join(["", *results(store, [watch.person for watch in watches]), ""]))
        click.echo(
            "The history is complete." + ("" if once else " Live data follows until Ctrl-C.")
        )
        if not once:
            watching.live(began_s)


def _stop(*_: object) -> None:
    for number in _STOPS:  # make passes Ctrl-C on, and the second must not cut the tidying short
        signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt
