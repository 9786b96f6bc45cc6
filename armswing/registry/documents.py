"""The base of everything that users describe and the store keeps as JSON."""

import re
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError
from pydantic_core import ErrorDetails

from armswing.errors import InputError

_DATE = "must be a date that exists, written as 2025-03-31"
_MOMENT = "must be a date and time, written as 2025-03-31 14:30"
_PLAINER = {
    "missing": "must be filled in",
    "extra_forbidden": "is not a name that armswing knows",
    "unexpected_keyword_argument": "is not a name that armswing knows",
    "literal_error": "must be {expected}",
    "greater_than": "must be more than {gt}",
    "greater_than_equal": "must be at least {ge}",
    "less_than": "must be less than {lt}",
    "less_than_equal": "must be at most {le}",
    "too_short": "must have at least {min_length} entries",
    "too_long": "must have at most {max_length} entries",
    "string_too_long": "must have at most {max_length} characters",
    "string_pattern_mismatch": "is not written as it must be: check it for spaces and other signs",
    "finite_number": "must be a number",
    "timezone_aware": "must give its timezone, as in 2025-03-31T14:30+02:00",
}
_PLAINER_BY_TYPE = {
    "date": _DATE,
    "datetime": _MOMENT,
    "time": "must be a time on the 24-hour clock, written as 08:00",
    "float": "must be a number, such as 62.5",
    "int": "must be a whole number",
    "bool": "must be true or false",
    "string": "must be text",
    "tuple": "must be a list",
    "list": "must be a list",
    "dict": "must be a section of names and values",
    "model": "must be a section of names and values",
    "dataclass": "must be a section of names and values",
}
"""By the first word of pydantic's name for the fault, such as `float_parsing`."""


def _decimal_point(given: Any) -> Any:
    """Three digits after a comma could be thousands, so they stay to be refused."""
    is_decimal = isinstance(given, str) and re.fullmatch(r"\s*-?(\d+,\d\d?|0,\d+)\s*", given)
    return given.replace(",", ".") if is_decimal else given


Number = Annotated[float, BeforeValidator(_decimal_point)]
"""As people type it: 62.5 or 62,5."""


class Document(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def checked(cls, /, **fields: Any) -> Self:
        """Raises an InputError that names each field at fault."""
        try:
            return cls.model_validate(fields)
        except ValidationError as error:
            raise InputError("; ".join(map(_explained, error.errors()))) from None

    def changed(self, **fields: Any) -> Self:
        """A checked copy with those fields replaced."""
        return self.checked(**(dict(self) | fields))


def _explained(fault: ErrorDetails) -> str:
    place = ".".join(map(str, fault["loc"]))
    cause = _cause(fault)
    if not place or cause.startswith(f"{place}: "):
        return cause
    return f"{place}: {cause}"


def _cause(fault: ErrorDetails) -> str:
    kind = fault["type"]
    if kind in _PLAINER:
        return _PLAINER[kind].format_map(fault.get("ctx", {}))
    own_words = fault["msg"].removeprefix("Value error, ")
    return _PLAINER_BY_TYPE.get(kind.partition("_")[0], own_words)
