"""Markets and settlements from bytes and files, with errors that name the place."""

import os
import re
from typing import Any, TypeVar, cast

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from clearing.contracts import limits
from clearing.contracts.market import Market
from clearing.contracts.plan import Plan
from clearing.contracts.rows import AntennaLink, AntennaStation, Link, Station
from clearing.contracts.settlement import Settlement
from clearing.documents.columnwise import (
    market_from_json,
    market_from_values,
    settlement_from_json,
    settlement_from_values,
)
from clearing.documents.decoding import GZIP_MAGIC, decode, is_utf8_object, survey, unwrap
from clearing.documents.files import read_bytes
from clearing.errors import InputError, LimitError, Problem, printable, quoted
from clearing.runtime import collector_paused

Document = TypeVar("Document", Market, Settlement, Plan)
Model = TypeVar("Model", bound=BaseModel)

_FROM_JSON: dict[Any, Any] = {Market: market_from_json, Settlement: settlement_from_json}
_FROM_VALUES: dict[Any, Any] = {Market: market_from_values, Settlement: settlement_from_values}
_MAX_PROBLEMS_SHOWN = 10
_CAUSES = {
    "extra_forbidden": "unknown field",
    "missing": "is missing",
    "model_type": "must be an object",
    "tuple_type": "must be a list",
    "string_type": "must be text, in quotes",
    "string_too_short": "must not be empty",
    "too_long": "must be two slots, [first, last]",
}
_ONLY_ON_ANTENNAS = {*AntennaStation.model_fields, *AntennaLink.model_fields} - {
    *Station.model_fields,
    *Link.model_fields,
}
_WORKBOOK_MAGIC = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# A first line of titles: no JSON bracket, and a separator.
_TITLES = re.compile(rb"[^\[{\n]*[,;\t][^\[{\n]*\n")
_MEND: dict[type[Market | Settlement | Plan], str] = {
    Market: "Build a market from it with: stargs market --tasks FILE ...",
    Settlement: "Give the file that stargs clear -o wrote",
    Plan: "Give the file that stargs amend -o wrote",
}


def read_market(path: str | os.PathLike[str]) -> Market:
    """Read a market from a JSON, gzipped JSON or msgpack file. Raises InputError."""
    return parse_market(read_bytes(path, limits.MAX_MARKET_BYTES), os.fspath(path))


def read_settlement(path: str | os.PathLike[str]) -> Settlement:
    """Read a settlement from a JSON, gzipped JSON or msgpack file. Raises InputError."""
    return parse_settlement(read_bytes(path, limits.MAX_SETTLEMENT_BYTES), os.fspath(path))


def read_plan(path: str | os.PathLike[str]) -> Plan:
    """Read a live plan from a JSON, gzipped JSON or msgpack file. Raises InputError."""
    return parse_plan(read_bytes(path, limits.MAX_SETTLEMENT_BYTES), os.fspath(path))


def read_result(path: str | os.PathLike[str]) -> Settlement | Plan:
    """A settlement, or a live plan in its place."""
    return parse_result(read_bytes(path, limits.MAX_SETTLEMENT_BYTES), os.fspath(path))


def parse_market(data: bytes, source: str = "market") -> Market:
    return _parse(Market, data, source, limits.MAX_MARKET_BYTES)


def parse_settlement(data: bytes, source: str = "settlement") -> Settlement:
    return _parse(Settlement, data, source, limits.MAX_SETTLEMENT_BYTES)


def parse_plan(data: bytes, source: str = "plan") -> Plan:
    return _parse(Plan, data, source, limits.MAX_SETTLEMENT_BYTES)


def parse_result(data: bytes, source: str = "settlement") -> Settlement | Plan:
    return _parse(Settlement, data, source, limits.MAX_SETTLEMENT_BYTES, or_plan=True)


def check_kind(value: object, model: type[Document]) -> None:
    """For the Python API, whose callers may well pass a path or a dict."""
    if not isinstance(value, model):
        kind = model.__name__
        raise InputError(
            f"{kind.lower()}: must be a stargs.{kind}, not a {type(value).__name__}. "
            f"Use stargs.read_{kind.lower()}(path) or stargs.{kind}.model_validate(a_dict)"
        )


def validate(model: type[Model], values: Any, source: str) -> Model:
    """Check plain values against a contract. Raises InputError, never pydantic's own error."""
    try:
        with collector_paused():
            quickly_read: Any = _FROM_VALUES[model](values) if model in _FROM_VALUES else None
            return quickly_read or model.model_validate(values)
    except ValidationError as error:
        faults = error.errors(include_url=False)
    # The other faults of a file in the wrong format are only its consequences.
    faults = [fault for fault in faults if fault["loc"] == ("format",)] or faults
    problems = [_problem(fault) for fault in faults[:_MAX_PROBLEMS_SHOWN]]
    message = "\n".join(printable(f"{source}: {problem}") for problem in problems)
    raise (LimitError if any(map(_is_limit, faults)) else InputError)(message, problems)


@collector_paused()
def _parse(
    model: type[Document], data: bytes, source: str, most_bytes: int, or_plan: bool = False
) -> Document:
    try:
        data = unwrap(data, most_bytes)
        if model in _FROM_JSON and is_utf8_object(data):
            quickly_read: Any = _FROM_JSON[model](data, survey(data))
            if quickly_read:
                return cast(Document, quickly_read)
        values = decode(data, most_bytes, limits.MAX_FIELDS_IN_OBJECT)
        if or_plan and _kind_of(values) == "plan":
            model = cast(Any, Plan)
        _check_not_swapped(model, values)
    except InputError as error:
        cause = (
            str(error)
            if isinstance(error, LimitError)
            else _if_spreadsheet(model, data) or str(error)
        )
        raise type(error)(f"{printable(source)}: {cause}", [Problem((), cause)]) from None
    return validate(model, values, source)


def _is_limit(fault: ErrorDetails) -> bool:
    return fault["type"] == "limit" or (
        fault["type"] == "less_than_equal" and fault["loc"] == ("slots",)
    )


def _problem(fault: ErrorDetails) -> Problem:
    context = fault.get("ctx", {})
    if isinstance(context.get("problem"), Problem):
        problem: Problem = context["problem"]
        return problem._replace(location=(*fault["loc"], *problem.location))
    if fault["type"] == "value_error":
        cause = str(context["error"])
    elif fault["type"] == "less_than_equal":
        cause = f"is past the limit of {context['le']:,}"
    elif fault["type"] == "literal_error":
        cause = f"must be {context['expected']}, not {quoted(fault['input'])}"
    elif fault["type"] == "too_long" and "profile" in fault["loc"]:
        cause = "must be two slots and a share, [first, last, share]"
    elif fault["type"] == "too_long" and fault["loc"][-1] == "stations":
        cause = f"names more stations than the limit of {limits.MAX_STATIONS:,}"
    elif fault["type"] == "too_short" and fault["loc"][-1] == "stations":
        cause = "must name a station; leave it out to allow them all"
    elif fault["type"] == "extra_forbidden" and fault["loc"] == ("reserve_per_minute",):
        cause = 'a pooled market sells no minutes; this field belongs to a "stargs.market/2"'
    elif fault["type"] == "extra_forbidden" and fault["loc"][-1] in _ONLY_ON_ANTENNAS:
        cause = 'unknown field here; it belongs to the stations or links of a "stargs.market/2"'
    else:
        cause = _CAUSES.get(fault["type"]) or fault["msg"].replace("Input should", "must", 1)
    steps = (s[: limits.MAX_ID_CHARACTERS] if isinstance(s, str) else s for s in fault["loc"])
    return Problem(tuple(steps), cause)


def _check_not_swapped(wanted: type[Market | Settlement | Plan], values: Any) -> None:
    name, kind = wanted.__name__.lower(), _kind_of(values)
    if kind in ("market", "settlement", "plan") and kind != name:
        order = ". Where both are needed, the market comes first" * ("market" in (kind, name))
        raise InputError(f"is a {kind}, not a {name}{order}")


def _kind_of(values: Any) -> str:
    named = str(values.get("format")) if isinstance(values, dict) else ""
    return named.removeprefix("stargs.").partition("/")[0] if "stargs." in named else ""


def _if_spreadsheet(wanted: type[Market | Settlement | Plan], data: bytes) -> str | None:
    """For data that could not be decoded: that it is a spreadsheet, if it looks like one."""
    is_msgpack = data[:1] >= b"\x80" and data[:1] not in b"\xef\xfe\xff"  # or a byte-order mark
    is_text = not is_msgpack and not data.startswith(GZIP_MAGIC)
    if data.startswith(_WORKBOOK_MAGIC) or (is_text and _TITLES.match(data[:4096])):
        return f"looks like a spreadsheet, not a {wanted.__name__.lower()}. {_MEND[wanted]}"
    return None
