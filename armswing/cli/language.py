"""Translate the participant's page and the set-up sheet."""

import sys
from pathlib import Path

import click

from armswing.cli.acting import FILE, acting, print_rows, pseudonym_argument, warn
from armswing.dashboards.pages import words
from armswing.registry import languages
from armswing.registry.staff import access
from armswing.registry.staff.access import User
from armswing.store.database import Store


@click.group()
def language() -> None:
    """Translations of the participant's page and the set-up sheet. A CODE is such as nl."""


@language.command()
def template() -> None:
    """Print the gettext template, for a translator to fill in."""
    sys.stdout.buffer.write(words.template())


@language.command()
@click.argument("file", type=FILE)
@click.option("--code", help="The language, if the file's header does not name it.")
@acting(create=True)
def add(store: Store, user: User, file: Path, code: str | None) -> None:
    """Store a translation (.po), in the place of any earlier one of that language."""
    with store.write() as db:
        added = languages.add(db, user, file.read_bytes(), code)
    warn(words.shortcomings(added))
    click.echo(f"Stored the translation {added.code} ({added.name}).")


@language.command("list")
@acting(read_only=True)
def list_languages(store: Store, user: User) -> None:
    """Print each translation as CSV, with who reads it and how many sentences it lacks."""
    with store.read() as db:
        people = access.visible(db, user)
        chosen = languages.chosen(db)
        offered = languages.offered(db)
    rows = [
        {
            "code": each.code,
            "name": each.name,
            "untranslated": len(words.untranslated(each)),
            "participants": " ".join(p.id for p in people if chosen.get(p.id) == each.code),
        }
        for each in offered
    ]
    print_rows(("code", "name", "untranslated", "participants"), rows)


@language.command()
@pseudonym_argument
@click.argument("code")
@acting()
def choose(store: Store, user: User, pseudonym: str, code: str) -> None:
    """Set a participant's language. `en` is English."""
    with store.write() as db:
        changed = languages.choose(db, user, pseudonym, code)
    click.echo("Changed." if changed else f"That was the language of {pseudonym} already.")


@language.command()
@click.argument("code")
@acting()
def remove(store: Store, user: User, code: str) -> None:
    """Remove a translation that nobody reads."""
    with store.write() as db:
        languages.remove(db, user, code)
    click.echo("Removed.")
