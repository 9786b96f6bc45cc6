"""`armswing upload`: a recording from a file to a gateway."""

from dataclasses import replace
from pathlib import Path

import click
import httpx
from tqdm import tqdm

from armswing.cli.deployment import log_to_stderr
from armswing.cli.reading import read_options, wrist_choice
from armswing.errors import InputError
from armswing.ingest_gateway.client import send
from armswing.ingest_gateway.sound_part import SoundPart
from armswing.recordings import ReadOptions, open_recording


@click.command()
@click.argument("file", type=click.Path(exists=True, path_type=Path))
@click.option("--url", envvar="ARMSWING_URL", default="http://127.0.0.1:8000", show_default=True)
@click.option("--token", envvar="ARMSWING_TOKEN", required=True, show_envvar=True)
@click.option("--retry-s", default=600.0, show_default=True, help="How long to retry each part.")
@wrist_choice
@read_options
def upload(
    file: Path, url: str, token: str, retry_s: float, wrist: str | None, options: ReadOptions
) -> None:
    """Send a recording to a gateway. Sending it twice is harmless."""
    log_to_stderr()
    if not (token.isascii() and url.startswith(("http://", "https://"))):
        raise InputError("--url must begin with http:// or https://, and --token be as printed")
    sound = SoundPart(open_recording(file, replace(options, wrist=wrist)))
    base_url = url.rstrip("/").removesuffix("/v1/samples")
    with (
        httpx.Client(base_url=base_url, timeout=60) as http,
        tqdm(total=sound.samples, unit=" samples", unit_scale=True, disable=None) as bar,
    ):
        for part in sound.uploads():
            send(http, token.strip(), part, patience_s=retry_s)
            bar.update(len(part))
    for warning in sound.warnings:
        click.echo(f"Warning: {warning}", err=True)
    if sound.left_out:
        click.echo(f"The gateway has {sound.samples} samples; {sound.left_out} were left out.")
    else:
        click.echo(f"The gateway has all {sound.samples} samples.")
