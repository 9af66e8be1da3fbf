"""What markets and settlements share: long lists of rows that are built only when asked for."""

from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, TypeAdapter

from clearing.contracts.fields import Record
from clearing.runtime.collector import collector_paused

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

    def _build(self, name: str, source: Callable[[], PlainRows]) -> None:
        with collector_paused():
            rows = field_adapter(type(self), name).validate_python(source())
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
