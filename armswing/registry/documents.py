"""The base of everything that users describe and the store keeps as JSON."""

from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic_core import ErrorDetails

from armswing.errors import InputError

_PLAINER = {
    "date_from_datetime_parsing": "must be a date that exists, written as 2025-03-31",
    "datetime_from_date_parsing": "must be a date and time, written as 2025-03-31 14:30",
}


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
    cause = _PLAINER.get(fault["type"]) or fault["msg"].removeprefix("Value error, ")
    if not place or cause.startswith(f"{place}: "):
        return cause
    return f"{place}: {cause}"
