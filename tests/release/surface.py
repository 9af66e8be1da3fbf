"""The public surface as lines of text, one for each thing that a user's program can rely on.

`python -m tests.release.surface > FILE` records it for a new release.
"""

import inspect
import json
import re
import subprocess
import tempfile
from contextlib import contextmanager

import httpx
import typer
from pydantic import BaseModel

import stargs
from stargs.cli.app import build_app
from stargs.service.settings import Settings
from tests.support import ROOT, STARGS


def python_names():
    for name in stargs.__all__:
        value = getattr(stargs, name)
        yield f"name {name}"
        if inspect.isfunction(value):
            yield from _arguments(name, value)
    yield from (f"error {e.__name__} is {e.__base__.__name__}" for e in _ERRORS)
    yield from _members("Pass", stargs.Pass(*[None] * len(stargs.Pass._fields)))
    for name, method in inspect.getmembers(stargs.Client, inspect.isfunction):
        if not name.startswith("_") or name in ("__init__", "__enter__", "__exit__"):
            yield from _arguments(f"Client.{name}", method)


def returned_objects():
    market = stargs.read_market(ROOT / "examples/market.json")
    settlement = stargs.clear(market, jobs=1)
    curve = stargs.reserve_curve(market, jobs=1)
    comparison = stargs.compare(market, skip=["tsn-milp"], prices=False)
    on_antennas = stargs.read_market(ROOT / "tests/release/61d4f96/market.json")
    plan = stargs.clear(on_antennas, jobs=1)
    for name, value in {
        "market on antennas": on_antennas,
        "settlement on antennas": plan,
        "contacts[] on antennas": stargs.contacts(on_antennas, plan)[0],
        "payments[] on antennas": stargs.payments(on_antennas, plan)[0],
        "market": market,
        "settlement": settlement,
        "contacts[]": stargs.contacts(market, settlement)[0],
        "payments[]": stargs.payments(market, settlement)[0],
        "curve": curve,
        "curve.best": curve.best,
        "comparison": comparison,
    }.items():
        yield from _members(name, value)


def commands():
    for name, command in _subcommands(typer.main.get_command(build_app())):
        yield f"command {name}"
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        yield from (f"command {name} argument {index}" for index in range(len(arguments)))
        for option in command.params:
            if option in arguments or option.hidden:
                continue
            for flag in (*option.opts, *option.secondary_opts):
                yield f"command {name} {flag}" + " (no value)" * option.is_flag
            annotation = str(option.type_descriptor.annotation)
            choices = re.findall(r"'([\w-]+)'", annotation) if "Literal" in annotation else []
            yield from (f"command {name} {option.opts[0]} {choice}" for choice in choices)
            if option.envvar:
                yield f"command {name} reads {option.envvar}"
            if not option.required:
                yield f"command {name} runs without {option.opts[0]}"


def settings():
    for name, field in Settings.model_fields.items():
        variables = getattr(field.validation_alias, "choices", [f"STARGS_{name.upper()}"])
        yield from (f"setting {variable}" for variable in variables)


def routes_and_metrics():
    with _service() as client:
        schema, metrics = client.get("/openapi.json").json(), client.get("/metrics").text
    schemas = schema["components"]["schemas"]
    for path, operations in schema["paths"].items():
        for method, operation in operations.items():
            route = f"route {method.upper()} {path}"
            yield from (f"{route} answers {status}" for status in operation["responses"])
            for parameter in operation.get("parameters", ()):
                yield f"{route} takes {parameter['name']} in the {parameter['in']}"
            for status, response in operation["responses"].items():
                body = response.get("content", {}).get("application/json", {}).get("schema", {})
                yield from (f"{route} gives {status}{field}" for field in _fields(body, schemas))
    for name in ("Status", "Progress", "Page", "Won", "Lost", "Problem"):
        yield from (f"answer {name}.{field}" for field in schemas[name]["properties"])
    types = (line for line in metrics.splitlines() if line.startswith("# TYPE stargs_"))
    yield from (line.replace("# TYPE", "metric") for line in types)


PARTS = {
    python_names: ("name", "argument", "error", "Pass"),
    returned_objects: ("market", "settlement", "contacts", "payments", "curve", "comparison"),
    commands: ("command",),
    settings: ("setting",),
    routes_and_metrics: ("route", "answer", "metric"),
}
_ERRORS = (stargs.InputError, stargs.ClearingError)


def _subcommands(group, prefix=""):
    for name, command in getattr(group, "commands", {}).items():
        yield prefix + name, command
        yield from _subcommands(command, f"{prefix}{name} ")


def _fields(schema, schemas):
    """The paths of an answer's fields, whatever its classes are called."""
    if "$ref" in schema:
        schema = schemas[schema["$ref"].rpartition("/")[2]]
    for choice in schema.get("anyOf", ()):
        yield from _fields(choice, schemas)
    if isinstance(schema.get("items"), dict):
        yield from (f"[]{field}" for field in _fields(schema["items"], schemas))
    for name, member in schema.get("properties", {}).items():
        yield f".{name}"
        yield from (f".{name}{field}" for field in _fields(member, schemas))


def _arguments(name, function):
    for index, parameter in enumerate(inspect.signature(function).parameters.values()):
        yield f"argument {name}({parameter.name})"
        if parameter.kind == parameter.POSITIONAL_OR_KEYWORD:
            yield f"argument {name}({parameter.name}) is number {index}"
        if parameter.default is not parameter.empty:
            yield f"argument {name}({parameter.name}) may be left out"


def _members(name, value):
    if isinstance(value, BaseModel):
        for field, member in value:
            if member is not None:
                yield f"{name}.{field} is a {type(member).__name__}"
            if isinstance(member, tuple | list) and member:
                yield from _members(f"{name}.{field}[]", member[0])
            elif isinstance(member, BaseModel):
                yield from _members(f"{name}.{field}", member)
    elif hasattr(value, "_fields"):
        yield f"{name} unpacks as {', '.join(value._fields)}"
    elif not isinstance(value, tuple | str):
        yield from (f"{name}.{member}" for member in dir(value) if not member.startswith("_"))


@contextmanager
def _service():
    with tempfile.TemporaryDirectory() as folder:
        command = [*STARGS, "serve", "--port", "0", "--workers", "1", "--data", folder]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as serve:
            try:
                port = json.loads(next(log for log in serve.stderr if "API ready" in log))["port"]
                with httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=60) as client:
                    yield client
            finally:
                serve.kill()  # its watchdog ends the rest


if __name__ == "__main__":
    print("\n".join(line for part in PARTS for line in part()))
