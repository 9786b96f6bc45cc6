"""Draw all of the manual's pictures from the demo: `make pictures`. It needs Chromium."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import date
from pathlib import Path
from urllib.parse import urljoin

import click

from armswing.models.calendar import ONE_DAY
from armswing.registry import phone_links
from armswing.registry.people import participants
from armswing.service.demo.demo_study import ACTOR
from armswing.simulation.study import FADING, SHRINKING, Person
from armswing.store.database import Store
from armswing.store.values import current_values
from scripts.manual import drawings
from tests.dashboards.browser import DESKTOP, PHONE, chromium

FOLDER = Path(__file__).parents[2] / "docs" / "images"
_PAGES = {
    "oversight": "/oversight",
    "cohort": "/cohort?by=arm",
    "participants": "/participants",
    "alerts": "/alerts",
    "enrol": "/enrol",
    "participant": f"/participants/{FADING}",
    "day": f"/participants/{FADING}/days/{{day}}",
    "doses": f"/participants/{FADING}/doses",
    "watches": f"/participants/{FADING}/watches",
    "record": f"/participants/{FADING}/record",
    "downloads": "/downloads",
    "audit": "/admin/audit",
    "operations": "/operations",
}


@click.command()
@click.option("--data", type=click.Path(path_type=Path), help="A demo's folder, to go on from.")
def main(data: Path | None) -> None:
    """Run the demo, and replace the files in docs/images."""
    _save(drawings.architecture(), "architecture")
    with tempfile.TemporaryDirectory() as scratch, _demo(data or Path(scratch)) as link:
        with closing(Store.open(data or Path(scratch))) as store, store.write() as db:
            owner = participants.find(db, SHRINKING)
            yesterday = owner.today - ONE_DAY
            days = list(current_values(db, "day", participant=SHRINKING, last=yesterday))
            phone_path = phone_links.issue(db, ACTOR, FADING)
        _save(drawings.floor(Person(int(SHRINKING[-2:]), owner.enrolled), days), "floor")
        _photograph(link, phone_path, owner.enrolled + 5 * ONE_DAY)


@contextmanager
def _demo(folder: Path) -> Iterator[str]:
    """Gives the link that signs in, once the history is complete."""
    command = [sys.executable, "-m", "armswing", "demo", "--data", folder]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as demo:
        try:
            link = demo.stdout.readline().removeprefix("Open ").strip()
            if not any("history is complete" in line for line in demo.stdout):
                raise click.ClickException("the demo ended before its history was complete")
            yield link
        finally:
            demo.terminate()


def _photograph(link: str, phone_path: str, day: date) -> None:
    with chromium() as browser:
        page = browser.new_page(viewport=DESKTOP)
        page.goto(link)
        for name, path in _PAGES.items():
            _shoot(page, urljoin(link, path.format(day=day)), name)
        _shoot(browser.new_page(viewport=PHONE), urljoin(link, phone_path), "phone")


def _shoot(page, url: str, name: str) -> None:
    answer = page.goto(url, wait_until="networkidle")
    if not answer.ok:
        raise click.ClickException(f"the page {name} answered {answer.status}")
    page.screenshot(path=FOLDER / f"{name}.png")


def _save(figure, name: str) -> None:
    figure.savefig(FOLDER / f"{name}.png", dpi=110, metadata={"Software": None})


if __name__ == "__main__":
    main()
