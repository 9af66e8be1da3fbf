"""Instants, and the store's milliseconds since 1970."""

from datetime import UTC, datetime, timedelta

_EPOCH = datetime.fromtimestamp(0, UTC)
_MILLISECOND = timedelta(milliseconds=1)


def instant_of(milliseconds: int) -> datetime:
    return _EPOCH + milliseconds * _MILLISECOND


def milliseconds_of(instant: datetime) -> int:
    return (instant - _EPOCH) // _MILLISECOND
