"""The base of everything that users describe and the store keeps as JSON."""

from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from armswing.errors import InputError


class Document(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def checked(cls, /, **fields: Any) -> Self:
        """Raises an InputError that names each field at fault."""
        try:
            return cls.model_validate(fields)
        except ValidationError as error:
            causes = []
            for cause in error.errors():
                place, text = ".".join(map(str, cause["loc"])), cause["msg"]
                causes.append(f"{place}: {text.removeprefix('Value error, ')}".removeprefix(": "))
            raise InputError("; ".join(causes)) from None

    def changed(self, **fields: Any) -> Self:
        return self.checked(**(dict(self) | fields))
