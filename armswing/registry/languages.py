"""The study's translations of what participants read, and who reads which.

A translation is one gettext file (.po), stored as it was given. English needs none.
"""

import io
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Literal

from sqlalchemy import Connection, delete, select

from armswing.errors import InputError
from armswing.registry import audit
from armswing.registry.people.participants import Participant
from armswing.registry.staff import access
from armswing.registry.staff.access import NotFoundError, User
from armswing.registry.study_lock import require_unlocked
from armswing.store.database import hold_lock, upsert
from armswing.store.schema.access_tables import participant_languages, translations

if TYPE_CHECKING:
    from babel import Locale
    from babel.messages import Catalog

ENGLISH = "en"
PLACEHOLDER = re.compile(r"\{(\w+)\}")
_FORMAT = 1
_MOST_BYTES = 2**19
_CODE = re.compile(r"([a-z]{2,3})(?:-([a-z]{4}))?(?:-([a-z]{2}|\d{3}))?")


@dataclass(frozen=True)
class Language:
    """One translation, as a page needs it."""

    code: str
    """A tag such as `nl` or `pt-BR`, which also decides how dates and times are written."""
    name: str
    """In English, for staff."""
    direction: Literal["ltr", "rtl"]
    words: Mapping[str, str]
    """By their English text. Those that are empty or marked as fuzzy are left out."""


def add(db: Connection, user: User, content: bytes, code: str | None = None) -> Language:
    """Store a translation, in the place of any earlier one of that language.

    Args:
        content: A .po file.
        code: The language, where the file's header does not name it.

    Raises:
        InputError: The file is no translation, or a sentence has other placeholders than its own.
    """
    user.require("manage")
    hold_lock(db, "settings")
    require_unlocked(db)
    code = _code_of(_catalog(content), code)
    language = _language(code, content)
    if not language.words:
        raise InputError("the file translates nothing: fill in each msgstr of the template")
    for english, translated in language.words.items():
        _check_placeholders(english, translated)
    old = _stored(db, code)
    upsert(db, translations, [{"language": code, "format": _FORMAT, "content": content}])
    audit.record(db, user.name, "language.add", old=old, new=language)
    return language


def remove(db: Connection, user: User, code: str) -> None:
    """Remove a translation. Raises InputError while anyone reads it."""
    user.require("manage")
    hold_lock(db, "settings")
    require_unlocked(db)
    old = _required(db, code)
    readers = sorted(pseudonym for pseudonym, own in chosen(db).items() if own == old.code)
    if readers:
        raise InputError(f"{old.name} is the language of {', '.join(readers)}: choose another")
    db.execute(delete(translations).where(translations.c.language == old.code))
    audit.record(db, user.name, "language.remove", old=old)


def choose(db: Connection, user: User, pseudonym: str, code: str) -> bool:
    """Set a participant's language, and return whether that changed it.

    Raises:
        NotFoundError: There is no such participant, or no such translation.
    """
    person = access.locked(db, user, pseudonym)
    new = ENGLISH if code.strip().lower() in (ENGLISH, "english") else _required(db, code).code
    old = _chosen_by(db, person)
    if new == old:
        return False
    upsert(db, participant_languages, [{"participant": person.id, "language": new}])
    audit.record(db, user.name, "language.choose", participant=person.id, old=old, new=new)
    return True


def of(db: Connection, person: Participant) -> Language | None:
    """None for someone who reads the pages' own English."""
    return _stored(db, _chosen_by(db, person))


def chosen(db: Connection) -> dict[str, str]:
    """The code of each participant for whom a language was ever chosen, by pseudonym."""
    return {row.participant: row.language for row in db.execute(select(participant_languages))}


def offered(db: Connection) -> list[Language]:
    """The study's translations, by code."""
    rows = db.execute(select(translations).order_by(translations.c.language))
    return [_language(row.language, bytes(row.content)) for row in rows]


def names(db: Connection) -> dict[str, str]:
    """What a form offers, by code: English first."""
    return {ENGLISH: "English"} | {language.code: language.name for language in offered(db)}


def file_of(db: Connection, code: str) -> bytes:
    """The .po file as it was given. Raises NotFoundError if there is none."""
    wanted = translations.c.language == _required(db, code).code
    return bytes(db.execute(select(translations.c.content).where(wanted)).scalar_one())


def locale_of(code: str) -> "Locale | None":
    """Unicode's conventions for that language, if it has any."""
    from babel import Locale, UnknownLocaleError  # slow to load, and most studies never need it

    for known_as in (code, code.partition("-")[0]):
        try:
            return Locale.parse(known_as, sep="-")
        except (UnknownLocaleError, ValueError):
            continue
    return None


def _chosen_by(db: Connection, person: Participant) -> str:
    own = participant_languages.c.participant == person.id
    return db.scalar(select(participant_languages.c.language).where(own)) or ENGLISH


def _stored(db: Connection, code: str) -> Language | None:
    content = db.scalar(select(translations.c.content).where(translations.c.language == code))
    return _language(code, bytes(content)) if content else None


def _required(db: Connection, text: str) -> Language:
    """By its code or its English name, in any letter case."""
    wanted = text.strip().lower().replace("_", "-")
    for language in offered(db):
        if wanted in (language.code.lower(), language.name.lower()):
            return language
    raise NotFoundError(
        f"language: the study has no translation {text[:40]!r}. It has {', '.join(names(db))}"
    )


@lru_cache(maxsize=64)
def _language(code: str, content: bytes) -> Language:
    words = {
        message.id: message.string
        for message in _catalog(content)
        if isinstance(message.id, str) and isinstance(message.string, str)
        if message.id and message.string.strip() and not message.fuzzy
    }
    locale = locale_of(code)
    if locale is None:
        return Language(code, code, "ltr", words)
    direction: Literal["ltr", "rtl"] = "rtl" if locale.text_direction == "rtl" else "ltr"
    return Language(code, locale.english_name or code, direction, words)


def _catalog(content: bytes) -> "Catalog":
    from babel.messages.pofile import PoFileError, read_po

    if len(content) > _MOST_BYTES or b"msgid" not in content:
        raise InputError("the file is no gettext translation: give the .po file, saved in UTF-8")
    try:
        return read_po(io.BytesIO(content.removeprefix(b"\xef\xbb\xbf")), abort_invalid=True)
    except PoFileError as error:
        line = (error.lineno or 0) + 1
        raise InputError(f"line {line} of the translation is not valid gettext") from None
    except (ValueError, LookupError) as error:  # a wrong encoding, or a malformed header
        raise InputError(f"the translation cannot be read ({error}): save it in UTF-8") from None


def _code_of(catalog: "Catalog", given: str | None) -> str:
    stated = _tag(catalog.locale_identifier) if catalog.locale_identifier else None
    if not given:
        if stated is None:
            raise InputError("language: the file's header names none, so give its code, such as nl")
        return stated
    code = _tag(given)
    if stated and stated.partition("-")[0] != code.partition("-")[0]:
        raise InputError(f"language: the file's header says {stated}, not {code}")
    return code


def _tag(text: str) -> str:
    """`pt_br` as `pt-BR`, which browsers and gettext both understand."""
    found = _CODE.fullmatch(text.strip().lower().replace("_", "-"))
    if not found:
        raise InputError(f"language: {text[:40]!r} is no code such as nl or pt-BR")
    language, script, region = found.groups("")
    return "-".join(filter(None, (language, script.title(), region.upper())))


def _check_placeholders(english: str, translated: str) -> None:
    """A sentence that lost its time would confirm a dose without saying which."""
    wanted = set(PLACEHOLDER.findall(english))
    if set(PLACEHOLDER.findall(translated)) != wanted:
        held = " and ".join(f"{{{name}}}" for name in sorted(wanted)) or "no word in braces"
        raise InputError(f"the translation of {english[:80]!r} must hold {held}, as that does")
