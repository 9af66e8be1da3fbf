"""The style and script files that go inside a page. The service's pages use them too."""

import base64
import hashlib
from importlib.resources import files


def joined(*paths: str) -> str:
    """The text of these files of the report's package, one after another."""
    return "\n".join((files("stargs.report") / path).read_text("utf-8") for path in paths)


def hash_source(text: str) -> str:
    """How a Content-Security-Policy names an inline style or script."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
