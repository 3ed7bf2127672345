"""A node's parameters: one typed struct that drives TOML, flags and help."""

import math
import os
import types
import typing
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal, TypeVar

import msgspec

from ccstream.core.errors import GraphError, unknown


class _KeywordOnly(msgspec.StructMeta):
    """msgspec's `kw_only` is not inherited, and without it required fields must come first."""

    def __new__(cls, *arguments: Any, **options: Any) -> "_KeywordOnly":
        return super().__new__(cls, *arguments, **{"kw_only": True, "frozen": True, **options})


class Params(msgspec.Struct, metaclass=_KeywordOnly):
    """Base of every node's `Params`. Declare fields as `Annotated[type, param(...)]`."""


P = TypeVar("P", bound=Params)


def param(
    help: str,
    *,
    unit: str = "",
    low: float | None = None,
    high: float | None = None,
    live: bool = False,
) -> msgspec.Meta:
    """Describe a parameter. A `live` one may be changed while the graph runs."""
    extra = {"unit": unit, "low": low, "high": high, "live": live}
    return msgspec.Meta(description=help, extra=extra)


@dataclass(frozen=True)
class Parameter:
    name: str
    type: Any  # without its annotation, and without `| None`
    optional: bool  # whether None is a value
    required: bool
    default: Any
    help: str = ""
    unit: str = ""
    low: float | None = None
    high: float | None = None
    live: bool = False

    @property
    def choices(self) -> tuple[Any, ...]:
        return typing.get_args(self.type) if typing.get_origin(self.type) is Literal else ()

    @property
    def accepts(self) -> str:
        """The values allowed, in words."""
        if self.choices:
            return "one of " + ", ".join(map(str, self.choices))
        names = {str: "text", int: "a whole number", float: "a number", bool: "true or false"}
        if typing.get_origin(self.type) is tuple and set(typing.get_args(self.type)) == {float}:
            return f"{len(typing.get_args(self.type))} numbers"
        words = names.get(self.type) or str(self.type).replace("typing.", "")
        if self.unit:
            words += f" of {self.unit}"
        if self.low is not None:
            words += f" from {self.low:g}"
        if self.high is not None:
            words += f" up to {self.high:g}"
        return words

    def convert(self, value: Any) -> Any:
        """`value` as this parameter's type, or a GraphError that says what is allowed."""
        if value is None and self.optional:
            return None
        if isinstance(value, os.PathLike):
            value = os.fspath(value)
        if hasattr(value, "tolist"):  # NumPy's scalars and arrays
            value = value.tolist()
        if self.choices and value not in self.choices:
            raise GraphError(unknown(self.name, value, map(str, self.choices)))
        if self.type is str and isinstance(value, str):
            return value  # msgspec would refuse file names that are not UTF-8
        refusal = GraphError(f"{self.name} must be {self.accepts}, not {value!r}")
        try:
            value = msgspec.convert(value, self.type)
        except msgspec.ValidationError:
            raise refusal from None
        if isinstance(value, float) and not math.isfinite(value):
            raise refusal
        if (self.low is not None and value < self.low) or (
            self.high is not None and value > self.high
        ):
            raise refusal
        return value


@cache
def describe(params_type: type[Params]) -> dict[str, Parameter]:
    found = {}
    for field in msgspec.structs.fields(params_type):
        kind, details = field.type, {}
        if typing.get_origin(kind) is typing.Annotated:
            kind, *notes = typing.get_args(kind)
            for note in notes:
                if isinstance(note, msgspec.Meta) and note.extra:
                    details = {"help": note.description, **note.extra}
        union = typing.get_origin(kind) in (typing.Union, types.UnionType)
        members = [m for m in typing.get_args(kind) if m is not type(None)] if union else [kind]
        optional = union and type(None) in typing.get_args(kind)
        factory = field.default_factory
        default = field.default if factory is msgspec.NODEFAULT else factory()
        kind = members[0] if len(members) == 1 else kind
        found[field.name] = Parameter(
            field.name, kind, optional, field.required, default, **details
        )
    return found


def find_parameter(params_type: type[Params], name: str) -> Parameter:
    parameters = describe(params_type)
    if name not in parameters:
        raise GraphError(unknown("key", name, parameters))
    return parameters[name]


def build(params_type: type[P], values: Mapping[str, Any]) -> P:
    checked = {k: find_parameter(params_type, k).convert(v) for k, v in values.items()}
    for parameter in describe(params_type).values():
        if parameter.required and parameter.name not in checked:
            raise GraphError(f"{parameter.name!r} is missing; give it {parameter.accepts}")
    return params_type(**checked)
