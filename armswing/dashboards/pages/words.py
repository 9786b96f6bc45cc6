"""The sentences that participants read: in their language, and as a template for translators.

A sentence is marked as `t("…")` in a script or a template, or by `data-words` on its element.
"""

import html
import io
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from importlib.metadata import version
from pathlib import Path

from markupsafe import Markup, escape

from armswing.registry.languages import ENGLISH, PLACEHOLDER, Language, locale_of

_HERE = Path(__file__).parent
_MARKED_FILES = ("templates/phone.html", "static/phone*.js", "templates/care/sheets.html")
_IN_A_CALL = re.compile(r'\bt\(\s*("(?:[^"\\]|\\.)*")')
_IN_AN_ELEMENT = re.compile(r"<[^<>]*\sdata-words\b[^<>]*>([^<]+)<")
_FOR_TRANSLATORS = """\
# The participant's page and the set-up sheet of armswing.
# Keep each word in braces, such as {time}, as it is: armswing fills it in.
# A sentence that is left empty, or marked as fuzzy, is shown in English."""


@dataclass(frozen=True)
class Words:
    """What a template needs to write in one participant's language."""

    language: Language | None
    """None is English."""

    @property
    def code(self) -> str:
        return self.language.code if self.language else ENGLISH

    @property
    def direction(self) -> str:
        return self.language.direction if self.language else "ltr"

    def say(self, sentence: str, **values: object) -> Markup:
        """The sentence with its placeholders filled. A translation is text, and never markup."""
        text = self.language.words.get(sentence, sentence) if self.language else sentence
        return Markup(PLACEHOLDER.sub(lambda found: escape(values[found[1]]), escape(text)))

    def date(self, day: date) -> str:
        """As that language writes it. English, and a language that Unicode lacks, use ISO 8601."""
        locale = locale_of(self.language.code) if self.language else None
        if locale is None:
            return day.isoformat()
        from babel.dates import format_date  # slow to load, and most studies never need it

        return format_date(day, "long", locale)


def sentences() -> dict[str, list[str]]:
    """Every marked sentence, with the names of the files that hold it."""
    found: dict[str, list[str]] = {}
    for pattern in _MARKED_FILES:
        for path in sorted(_HERE.glob(pattern)):
            for sentence in dict.fromkeys(_marked_in(path.read_text(encoding="utf-8"))):
                found.setdefault(sentence, []).append(path.name)
    return found


def untranslated(language: Language) -> list[str]:
    """The sentences that its readers see in English."""
    return [sentence for sentence in sentences() if sentence not in language.words]


def shortcomings(language: Language) -> Iterator[str]:
    """What whoever adds a translation should know."""
    if lacking := untranslated(language):
        yield f"{len(lacking)} sentences stay in English, such as {lacking[0]!r}"
    if locale_of(language.code) is None:
        yield f"{language.code} is no known language, so dates and times do not follow it"


def template() -> bytes:
    """A gettext template (.pot) of this release's sentences."""
    from babel.messages import Catalog
    from babel.messages.pofile import write_po

    catalog = Catalog(
        project="armswing",
        version=version("armswing"),
        header_comment=_FOR_TRANSLATORS,
        fuzzy=False,
    )
    for sentence, files in sentences().items():
        flags = ["python-brace-format"] if PLACEHOLDER.search(sentence) else []
        catalog.add(sentence, locations=[(name, 0) for name in files], flags=flags)
    write_po(file := io.BytesIO(), catalog, width=100)
    return file.getvalue()


def _marked_in(source: str) -> Iterator[str]:
    for text in _IN_AN_ELEMENT.findall(source):
        yield " ".join(html.unescape(text).split())
    for literal in _IN_A_CALL.findall(source):
        yield json.loads(literal)
