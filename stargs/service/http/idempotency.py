"""The Idempotency-Key header, which the IETF's draft puts in quotes and most clients do not."""

import re


def unquoted(key: str) -> str:
    quoted = re.fullmatch(r'"((?:[^"\\]|\\["\\])+)"', key)
    return re.sub(r"\\(.)", r"\1", quoted[1]) if quoted else key
