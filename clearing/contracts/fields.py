"""What markets and settlements are made of: field types, records, and deferred lists of rows."""

import re
from collections.abc import Callable
from datetime import UTC, datetime
from decimal import Decimal, InvalidOperation
from functools import cache, lru_cache
from numbers import Number
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    StringConstraints,
    TypeAdapter,
    WithJsonSchema,
)
from pydantic_core import PydanticCustomError

from clearing.contracts import limits
from clearing.contracts.money import plain
from clearing.errors import Location, Problem, quoted
from clearing.runtime import collector_paused

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_MAX_NUMBER_CHARACTERS = 200

# A list stops at its first bad row, so a million bad rows are refused as quickly as one.
ROWS = Field(fail_fast=True)


class Record(BaseModel):
    """An immutable row that refuses fields it does not know."""

    # Each validator is built on first use, since a command needs few of them.
    model_config = ConfigDict(
        extra="forbid", frozen=True, hide_input_in_errors=True, defer_build=True
    )


def fault(
    location: Location, cause: str, kind: Literal["market", "limit"] = "market"
) -> PydanticCustomError:
    """Pydantic would place a fault that spans rows at the root, so this one carries its place."""
    return PydanticCustomError(kind, "{problem}", {"problem": Problem(location, cause)})


def omitted(value: object) -> bool:
    """Whether an optional field is empty, and so is not written."""
    return value is None or value == ()


def shown_as(format_name: str) -> WithJsonSchema:
    """A class that hands other formats on to its subclass describes only its own."""
    return WithJsonSchema({"type": "string", "const": format_name})


# Sizes and bids repeat, so the cache saves both the parsing and an object for each task.
@lru_cache(maxsize=2**16)
def _parse_decimal(text: str, whole_digits: int, places: int) -> Decimal:
    too_long = f"may have at most {whole_digits} digits before the point and {places} after it"
    if len(text) > _MAX_NUMBER_CHARACTERS:
        raise ValueError(too_long)
    if not _NUMBER.fullmatch(text):
        raise ValueError(f"must be a finite number such as 12.5, not {quoted(text)}")
    try:
        number = Decimal(text)
    except InvalidOperation:
        raise ValueError(too_long) from None
    if not number:
        return Decimal(0)
    if not -places <= number.adjusted() < whole_digits:
        raise ValueError(too_long)
    spelling = plain(number)
    if len(spelling.partition(".")[2]) > places:
        raise ValueError(too_long)
    return Decimal(spelling)


def _decimal(
    value: object,
    whole_digits: int = limits.MAX_WHOLE_DIGITS,
    places: int = limits.MAX_DECIMAL_PLACES,
) -> Decimal:
    if isinstance(value, bool) or not isinstance(value, Decimal | int | str | Number):
        raise ValueError("must be a number")
    # A float's shortest spelling is the decimal that was typed.
    return _parse_decimal(str(value).strip(), whole_digits, places)


def _not_negative(value: object) -> Decimal:
    number = _decimal(value)
    if number < 0:
        raise ValueError(f"must not be negative, but is {plain(number)}")
    return number


def _positive(value: object) -> Decimal:
    number = _decimal(value)
    if number <= 0:
        raise ValueError(f"must be positive, but is {plain(number)}")
    return number


def _share(value: object) -> Decimal:
    number = _positive(value)
    if number > 1:
        raise ValueError(f"must be at most 1, but is {plain(number)}")
    return number


def _currency(value: object) -> str:
    if not (isinstance(value, str) and re.fullmatch("[A-Z]{3}", value)):
        raise ValueError(f"must be a code of three capitals such as EUR, not {quoted(value)}")
    return value


def _money(value: object) -> Decimal:
    return _decimal(value, limits.MAX_MONEY_WHOLE_DIGITS, 2 * limits.MAX_DECIMAL_PLACES)


def _whole(value: object) -> int:
    if type(value) is int:
        return value
    number = _decimal(value, whole_digits=len(str(limits.MAX_DEADLINE_SLOT)))
    if number != int(number):
        raise ValueError(f"must be a whole number, not {plain(number)}")
    return int(number)


def _instant(value: object) -> datetime:
    try:
        moment = value if isinstance(value, datetime) else datetime.fromisoformat(value)  # type: ignore[arg-type]
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (TypeError, ValueError, OverflowError):
        raise ValueError("must be an ISO 8601 instant such as 2026-04-28T00:00:00Z") from None


def _json_number(number: Decimal) -> int | float | str:
    """A JSON number where a reader that uses floats gets it back exactly, else a string."""
    if number == int(number):
        return int(number)
    return float(number) if Decimal(repr(float(number))) == number else plain(number)


def _schema(**bound: int) -> WithJsonSchema:
    text = {"type": "string", "pattern": r"^[0-9]{1,15}(\.[0-9]{1,30})?$"}
    number = {"type": "number", "exclusiveMaximum": 10**limits.MAX_WHOLE_DIGITS, **bound}
    return WithJsonSchema({"anyOf": [number, text]})


def _as_json(spell: Callable[[Decimal], object]) -> PlainSerializer:
    return PlainSerializer(spell, when_used="json")


Id = Annotated[
    str, StringConstraints(strict=True, min_length=1, max_length=limits.MAX_ID_CHARACTERS)
]
StationIds = Annotated[tuple[Id, ...], Field(min_length=1, max_length=limits.MAX_STATIONS), ROWS]
Instant = Annotated[datetime, BeforeValidator(_instant)]
Slot = Annotated[int, Field(ge=0, le=limits.MAX_DEADLINE_SLOT), BeforeValidator(_whole)]
SlotCount = Annotated[int, Field(ge=1, le=limits.MAX_SLOTS), BeforeValidator(_whole)]
SlotSeconds = Annotated[int, Field(ge=1, le=limits.MAX_SLOT_SECONDS), BeforeValidator(_whole)]
Seconds = Annotated[int, Field(ge=0, le=limits.MAX_SETUP_SECONDS), BeforeValidator(_whole)]
Count = Annotated[int, Field(ge=0, le=limits.MAX_BYTES), BeforeValidator(_whole)]
AntennaNumber = Annotated[
    int, Field(ge=1, le=limits.MAX_ANTENNAS_AT_STATION), BeforeValidator(_whole)
]
Currency = Annotated[
    str, PlainValidator(_currency), WithJsonSchema({"type": "string", "pattern": "^[A-Z]{3}$"})
]
Share = Annotated[
    Decimal,
    PlainValidator(_share),
    _as_json(_json_number),
    WithJsonSchema(
        {
            "anyOf": [
                {"type": "number", "exclusiveMinimum": 0, "maximum": 1},
                {"type": "string", "pattern": r"^(1|0\.[0-9]{0,29}[1-9])$"},
            ]
        }
    ),
]
Price = Annotated[
    Decimal, PlainValidator(_not_negative), _as_json(_json_number), _schema(minimum=0)
]
Quantity = Annotated[
    Decimal, PlainValidator(_positive), _as_json(_json_number), _schema(exclusiveMinimum=0)
]
Money = Annotated[
    Decimal,
    PlainValidator(_money),
    _as_json(plain),
    WithJsonSchema({"type": "string", "pattern": r"^[0-9]+(\.[0-9]+)?$"}),
]


PlainRows = list[dict[str, Any]]

_FIELDS = vars(BaseModel)["__dict__"]  # reads and sets an instance's fields as they are


@cache
def field_type(model: type[Record], name: str) -> Any:
    """A field's type, with all its rules."""
    field = model.model_fields[name]
    return Annotated[field.annotation, *field.metadata, None]


@cache
def field_adapter(model: type[Record], name: str) -> TypeAdapter[Any]:
    """Checks and writes a value exactly as the model does this field."""
    return TypeAdapter(field_type(model, name))


class Document(Record):
    """A model whose deferred fields become ordinary tuples of rows on first use.

    Row objects cost more than the auction itself, and a clearing needs none. Pydantic dumps,
    compares, copies and pickles a model through `__dict__`, so looking there builds them all.
    """

    model_config = ConfigDict(polymorphic_serialization=True)
    __slots__ = ("_deferred",)

    def __new__(cls, /, **values: Any) -> Self:
        return super().__new__(cls.class_for(values))

    @classmethod
    def class_for(cls, values: Any) -> type[Self]:
        """The subclass that reads the format which these values name, or else this class."""
        return cls

    def _defer(self, **sources: Callable[[], PlainRows]) -> None:
        """Replace fields of a new document by functions that give their rows as plain values."""
        for name in sources:
            del _FIELDS.__get__(self)[name]
        object.__setattr__(self, "_deferred", sources)

    def _sources(self) -> dict[str, Callable[[], PlainRows]]:
        return getattr(self, "_deferred", {})

    def _rows_from(self, name: str, plain_rows: PlainRows) -> Any:
        return field_adapter(type(self), name).validate_python(plain_rows)

    def _build(self, name: str, source: Callable[[], PlainRows]) -> None:
        with collector_paused():
            rows = self._rows_from(name, source())
        _FIELDS.__get__(self).setdefault(name, rows)
        self._sources().pop(name, None)

    if not TYPE_CHECKING:  # a type checker would take any misspelt field for a deferred one

        def __getattr__(self, name: str) -> Any:
            if name not in type(self).model_fields:
                return super().__getattr__(name)
            if source := self._sources().get(name):
                self._build(name, source)
            return object.__getattribute__(self, name)

        @property
        def __dict__(self) -> dict[str, Any]:
            if hasattr(self, "_deferred"):
                # Fields are written out in the order in which they stand here.
                self.__dict__ = {name: getattr(self, name) for name in type(self).model_fields}
            return _FIELDS.__get__(self)

        @__dict__.setter
        def __dict__(self, fields: dict[str, Any]) -> None:
            _FIELDS.__set__(self, fields)
