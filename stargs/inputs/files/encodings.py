"""From bytes to text, in whatever encoding a file was saved."""

import json
import re
from itertools import pairwise

from charset_normalizer import from_bytes

from clearing.errors import Hint, HintedError, quoted
from stargs.inputs.values.names import Advise

UNREADABLE = "\ufffd"
OTHER_ENCODING = Hint("save the file as UTF-8", "pass --encoding")

_SAMPLE_BYTES = 2**20
_OTHER_PAGES = [*(f"cp125{digit}" for digit in "013456"), "cp932", "cp949", "cp950", "gb18030"]
_BINARY = re.compile(r"[\x01-\x08\x0e-\x19]")
_XML_DECLARATION = re.compile(rb"""<\?xml [^>]*encoding=["'](?!(?i:utf))([\w-]+)""")
_FOREIGN_WORD = re.compile(rb"(?<![A-Za-z])[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*")
# Dashes, quotation marks and the like, which may touch a word; other signs stand by themselves.
_PUNCTUATION = re.compile("[\u2018\u2019\u2013\u2014\xa0“”„«»°…·]|^[¿¡]|[²³®™ºª]$|^[€£¥§©±\xd7•]$")


def decode_text(data: bytes, code_page: str | None, warn: Advise) -> str:
    """Decode Unicode as it is marked, and anything else in `code_page` or the one it evidently is.

    Bytes that stay in doubt become `UNREADABLE`. That is an error only in a cell that is used.
    """
    encoding: str = json.detect_encoding(data)
    if len(_BINARY.findall(data[:1000].decode(encoding, "replace"))) > 3:
        hint = Hint("if it is compressed, unpack it first")
        raise HintedError("is neither text nor a workbook", hint)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding == "utf-8" and not _is_mostly_utf8(data[:_SAMPLE_BYTES]):
            declared = _XML_DECLARATION.match(data)
            stated = declared[1].decode() if declared else code_page
            encoding = stated or _evident_code_page(data, warn) or "ascii"
        try:
            text = data.decode(encoding, "replace")
        except (LookupError, UnicodeError):
            raise ValueError(f"there is no text encoding called {quoted(encoding)}") from None
    return text.replace("\0", "")


def _is_mostly_utf8(data: bytes) -> bool:
    words = _FOREIGN_WORD.findall(data)
    damaged = sum(UNREADABLE in word.decode("utf-8", "replace") for word in words)
    return 0 < 2 * damaged <= len(words)


def _evident_code_page(data: bytes, warn: Advise) -> str | None:
    words = list(dict.fromkeys(_FOREIGN_WORD.findall(data)))[:1000]
    # Windows' Western page is by far the commonest; Excel also writes those of the Mac and DOS.
    pages = [page for page in ("cp1252", "mac_roman", "cp850") if _reads_as_western(words, page)]
    if not pages:
        # A short sample fits many pages. Only one that stands out as some language is believed.
        matches = from_bytes(b" ".join(words), cp_isolation=_OTHER_PAGES)
        pages = [match.encoding for match in matches if match.coherence >= 0.3]
    if len(pages) != 1 and "cp1252" not in pages:
        return None
    examples = quoted(" ".join(word.decode(pages[0], "replace") for word in words[:5]))
    hint = OTHER_ENCODING._replace(anywhere=f"if {examples} is wrong, {OTHER_ENCODING.anywhere}")
    warn(f"is not UTF-8, so it is read as {pages[0]}", hint)
    return pages[0]


def _reads_as_western(words: list[bytes], page: str) -> bool:
    """In the wrong page, words get heaps of accents, and signs or capitals among their letters."""
    texts = [word.decode(page, "replace") for word in words]
    letters = [letter for text in texts for letter in text if letter.isalpha()]
    accented = sum(not letter.isascii() for letter in letters)
    return accented <= max(len(letters) / 2, 2) and all(
        part.isalpha()
        and not re.search(r"[^\0-\x7f]{3}|^[^\0-\x7f]{2}$|[\u0178\u0192\u02c6]", part)
        and not any(a.islower() and b.isupper() and not b.isascii() for a, b in pairwise(part))
        for text in texts
        for part in _PUNCTUATION.split(text)
        if part
    )
