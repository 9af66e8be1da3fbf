"""What the report and the service's pages are both made with: templates, styles and a policy."""

import base64
import hashlib
from collections.abc import Callable, Mapping
from importlib.resources import files
from typing import Any

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from stargs.report.wording import FILTERS


def asset(package: str, path: str) -> str:
    return (files(package) / path).read_text("utf-8")


SHARED_STYLE = asset("stargs.report", "styles/shared.css")


def environment(package: str, filters: Mapping[str, Callable[..., Any]]) -> Environment:
    """For the package's templates, which may also use the report's."""
    made = Environment(
        loader=ChoiceLoader([PackageLoader(package), PackageLoader("stargs.report")]),
        extensions=["jinja2.ext.do"],
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    made.filters.update({**FILTERS, **filters})
    return made


def inline_policy(style: str, script: str) -> str:
    """A Content-Security-Policy: only this style and this script run, and nothing is fetched."""
    return (
        f"default-src 'none'; style-src {_hash_source(style)}; script-src {_hash_source(script)}; "
        "img-src data:; base-uri 'none'"
    )


def _hash_source(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
