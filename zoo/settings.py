"""Checked, immutable settings: the base of model options and of recipes."""

from typing import Annotated, Any, Self, get_args

import pydantic

from zoo_core.errors import InputError, check_name

Count = Annotated[int, pydantic.Field(gt=0)]
Natural = Annotated[int, pydantic.Field(ge=0)]
Positive = Annotated[float, pydantic.Field(gt=0, allow_inf_nan=False)]
Amount = Annotated[float, pydantic.Field(ge=0, allow_inf_nan=False)]
Chance = Annotated[float, pydantic.Field(ge=0, le=1)]
Rate = Annotated[float, pydantic.Field(ge=0, lt=1)]


class Settings(pydantic.BaseModel):
    """Fields with types and defaults. A wrong name or value is an `InputError`."""

    model_config = pydantic.ConfigDict(frozen=True, extra="forbid")

    @classmethod
    def checked(cls, values: dict[str, Any]) -> Self:
        values = dict(values)
        for name, value in values.items():
            check_name("setting", name, cls.model_fields)
            optional = type(None) in get_args(cls.model_fields[name].annotation)
            if optional and isinstance(value, str) and value.lower() == "none":
                values[name] = None
        try:
            return cls.model_validate(values)
        except pydantic.ValidationError as error:
            fault = error.errors()[0]
            field = fault["loc"][0]
            if fault["type"] == "missing":
                raise InputError(f"The setting '{field}' is required.") from None
            problem = f"'{field}' cannot be {fault['input']!r}. {fault['msg']}."
            raise InputError(problem) from None

    def replace(self, **changes: Any) -> Self:
        return self.checked(dict(self) | changes)
