from pathlib import Path

import click
import httpx
from tqdm import tqdm

from armswing.cli.deployment import log_to_stderr
from armswing.cli.reading import read_options
from armswing.errors import InputError
from armswing.ingest_gateway.client import in_parts, send
from armswing.recordings import ReadOptions, open_recording


@click.command()
@click.argument("file", type=click.Path(exists=True, path_type=Path))
@click.option("--url", envvar="ARMSWING_URL", default="http://127.0.0.1:8000", show_default=True)
@click.option("--token", envvar="ARMSWING_TOKEN", required=True, show_envvar=True)
@click.option("--retry-s", default=600.0, show_default=True, help="How long to retry each part.")
@read_options
def upload(file: Path, url: str, token: str, retry_s: float, options: ReadOptions) -> None:
    """Send a recording to a gateway. Sending it twice is harmless."""
    log_to_stderr()
    recording, sent = open_recording(file, options), 0
    if not (token.isascii() and url.startswith(("http://", "https://"))):
        raise InputError("--url must begin with http:// or https://, and --token be as printed")
    if recording.clock != "unix":
        flag = "--timezone" if recording.clock == "local" else "--start"
        raise InputError(f"the file's clock does not say when it was recorded: add {flag}")
    # Nothing can be taken back once sent, so a fault anywhere in the file must show first.
    total = sum(len(chunk) for chunk in recording.chunks())
    with (
        httpx.Client(base_url=url.rstrip("/").removesuffix("/v1/samples"), timeout=60) as http,
        tqdm(total=total, unit=" samples", unit_scale=True) as bar,
    ):
        for part in in_parts(recording.chunks()):
            send(http, token.strip(), part, patience_s=retry_s)
            sent += len(part)
            bar.update(len(part))
    for warning in recording.warnings:
        click.echo(f"Warning: {warning}", err=True)
    click.echo(f"The gateway has all {sent} samples.")
