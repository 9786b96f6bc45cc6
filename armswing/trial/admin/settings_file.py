"""Settings as text: the TOML that people write, and the JSON that `settings show` prints."""

import json
import tomllib
from pathlib import Path
from typing import Any

from armswing.errors import InputError
from armswing.models.classifiers.classifier import load_classifier
from armswing.registry.settings import Settings

_UTF_16_MARKS = (b"\xff\xfe", b"\xfe\xff")


def parse_settings(content: bytes) -> Settings:
    """Read either form, in UTF-8 or UTF-16. What it leaves out takes its default.

    Raises:
        InputError: It is neither, or a setting is unknown or out of range.
    """
    try:
        text = content.decode("utf-16" if content.startswith(_UTF_16_MARKS) else "utf-8-sig")
        fields = _from_json(text) if text.lstrip().startswith("{") else tomllib.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"the settings are not JSON: {error}") from None
    except (tomllib.TOMLDecodeError, UnicodeError, RecursionError) as error:
        raise InputError(f"the settings are not TOML in UTF-8: {error}") from None
    return Settings.checked(**fields)


def read_settings(file: Path) -> tuple[Settings, dict[str, bytes]]:
    """As `parse_settings`. A model may be a file from `armswing train`, relative to this one.

    Returns:
        The settings, which name each such classifier as the store will, and the files by that name.
    """
    study = parse_settings(file.read_bytes())
    names = {}
    classifiers = {}
    for stage, given in study.models:
        if given and (file.parent / given).is_file():
            content = (file.parent / given).read_bytes()
            names[stage] = load_classifier(content).name
            classifiers[names[stage]] = content
    return study.changed(models=study.models.changed(**names)), classifiers


def as_toml(study: Settings) -> str:
    """A file that `parse_settings` reads as the same settings."""
    import tomlkit  # few commands need it

    return tomlkit.dumps(study.model_dump(mode="json", exclude_none=True))


def _from_json(text: str) -> dict[str, Any]:
    fields: dict[str, Any] = json.loads(text)
    shown = fields.get("settings")
    if fields.keys() != {"version", "settings"} or not isinstance(shown, dict):
        return fields
    if "delivery" not in shown:
        raise InputError(
            "these settings were shown without `delivery`, which only administrators see, so "
            "applying them would stop the delivery of alerts: show them as an administrator"
        )
    return shown
