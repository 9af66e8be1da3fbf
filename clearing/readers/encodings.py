"""From bytes to text, in whatever encoding a file was saved."""

import json
import re

from charset_normalizer import from_bytes

from clearing.errors import quoted
from clearing.orbits.records import Warn

UNREADABLE = "\ufffd"

_SAMPLE_BYTES = 2**20
_CODE_PAGES = "cp1250 cp1251 cp1253 cp1254 cp1255 cp1256 cp932 cp949 cp950 gb18030".split()  # noqa: SIM905
_BINARY = re.compile(r"[\x00-\x08\x0e-\x19]")
_FOREIGN_WORD = re.compile(rb"(?<![A-Za-z])[A-Za-z]*[\x80-\xff][@-{}~\x80-\xff]*")
# What another code page looks like when read as Western: a heap of accents, a sign among
# letters, a capital inside a word, or a byte that Western text does not use.
_NOT_WESTERN = re.compile(
    "[\xa1-\xff]{3}|[a-z\xdf-\xff][\xc0-\xde]|\ufffd"
    "|[\xa2-\xa9\xac-\xaf\xb1-\xb3\xb6\xb8\xb9\xbc-\xbe\u0192\u02c6\u02dc\u2020\u2021\u2030][^\\W\\d]"
    "|[^\\W\\d][\xa1-\xa8\xac\xaf\xb1\xb6\xb8\xb9\xbc-\xbf\u0178\u0192\u02c6\u02dc\u2020\u2021\u2030]"
    "|(?<![^\\W\\d])(?![\xc0-\xff]{2}[A-Za-z])[^\\x00-\\x7f\xa0]{2}"
)


def decode_text(data: bytes, code_page: str | None, warn: Warn) -> str:
    """Decode Unicode as it is marked, and anything else in `code_page` or the one it evidently is.

    Bytes that stay in doubt become `UNREADABLE`. That is an error only in a cell that is used.
    """
    encoding: str = json.detect_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding == "utf-8" and not _is_mostly_utf8(data[:_SAMPLE_BYTES]):
            encoding = code_page or _evident_code_page(data, warn) or "ascii"
        try:
            text = data.decode(encoding, "replace")
        except (LookupError, UnicodeError):
            raise ValueError(f"there is no text encoding called {quoted(encoding)}") from None
    if len(_BINARY.findall(text, 0, 1000)) > 8:
        raise ValueError("is neither text nor a workbook. If it is compressed, unpack it first")
    return text.replace("\0", "")


def _is_mostly_utf8(data: bytes) -> bool:
    words = _FOREIGN_WORD.findall(data)
    damaged = sum(UNREADABLE in word.decode("utf-8", "replace") for word in words)
    return 0 < 2 * damaged <= len(words)


def _evident_code_page(data: bytes, warn: Warn) -> str | None:
    if len(_BINARY.findall(data[:1000].decode("latin-1"))) > 8:
        return None
    words = list(dict.fromkeys(_FOREIGN_WORD.findall(data)))[:1000]
    sample = b" ".join(words)
    if not _NOT_WESTERN.search(sample.decode("cp1252", "replace")):
        encoding = "cp1252"
    else:
        # A short sample fits many pages. Only one that stands out as some language is believed.
        matches = [m for m in from_bytes(sample, cp_isolation=_CODE_PAGES) if m.coherence >= 0.3]
        if len(matches) != 1:
            return None
        encoding = matches[0].encoding
    example = quoted(words[0].decode(encoding, "replace"))
    warn(f"is not UTF-8, so it is read as {encoding}. If {example} is wrong, pass --encoding")
    return encoding
