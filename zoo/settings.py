"""Checked, immutable settings: the base of model options and of recipes."""

import functools
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Self, TypeVar, get_args

import pydantic

from zoo_core._compat import warn_of
from zoo_core.errors import InputError, check_name

Count = Annotated[int, pydantic.Field(gt=0)]
Natural = Annotated[int, pydantic.Field(ge=0)]
Positive = Annotated[float, pydantic.Field(gt=0, allow_inf_nan=False)]
Amount = Annotated[float, pydantic.Field(ge=0, allow_inf_nan=False)]
Chance = Annotated[float, pydantic.Field(ge=0, le=1)]
Rate = Annotated[float, pydantic.Field(ge=0, lt=1)]


Class = TypeVar("Class", bound=type)

# The released name of a setting, and the one that took its place.
RENAMED = {
    "haste": "temporal_weighting",
    "planting": "foot_sliding",
    "vigour": "amplitude",
    "wobble": "tracking_noise",
}


def current_name(name: str, known: Collection[str], warn: bool = True) -> str:
    """Today's name of a setting among the `known` ones."""
    if name in known or RENAMED.get(name) not in known:
        return name
    if warn:
        warn_of(name, RENAMED[name])
    return RENAMED[name]


def with_released_names(cls: Class) -> Class:
    """Lets a dataclass take and give its fields under their released names too."""
    fields = cls.__annotations__
    init = vars(cls)["__init__"]

    @functools.wraps(init)
    def take(self: Any, *args: Any, **kwargs: Any) -> None:
        init(self, *args, **{current_name(k, fields): v for k, v in kwargs.items()})

    def give(old: str, self: Any) -> Any:
        return getattr(self, current_name(old, fields))

    type.__setattr__(cls, "__init__", take)
    for old in (old for old, new in RENAMED.items() if new in fields):
        setattr(cls, old, property(functools.partial(give, old)))
    return cls


class Settings(pydantic.BaseModel):
    """Fields with types and defaults. A wrong name or value is an `InputError`."""

    model_config = pydantic.ConfigDict(frozen=True, extra="forbid")

    @classmethod
    def checked(cls, values: dict[str, Any]) -> Self:
        values = cls.renamed(values)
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

    @classmethod
    def renamed(cls, values: Mapping[str, Any], warn: bool = True) -> dict[str, Any]:
        """The values under today's names. A stored file is read without a warning."""
        fields = cls.model_fields
        found = {
            current_name(key, fields, warn): value for key, value in values.items()
        }
        for old, new in RENAMED.items():
            if old in fields and new in fields:  # A subclass gave it another default.
                found[new] = found.get(old, fields[old].default)
        return found

    @pydantic.model_validator(mode="before")
    @classmethod
    def _take_released_names(cls, values: Any) -> Any:
        return cls.renamed(values) if isinstance(values, dict) else values

    if not TYPE_CHECKING:  # It would hide every mistyped field from mypy.

        def __getattr__(self, name: str) -> Any:
            new = current_name(name, type(self).model_fields)
            return super().__getattr__(name) if new == name else getattr(self, new)
