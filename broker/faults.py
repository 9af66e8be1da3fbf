"""What can go wrong with Redis, in words that say what to do. No message holds a password."""

from redis import ConnectionError, Redis, RedisError
from redis.exceptions import (
    AuthenticationError,
    BusyLoadingError,
    NoPermissionError,
    OutOfMemoryError,
    ResponseError,
)

from broker.records import RECORD_FORMAT
from clearing.errors import ClearingError, printable

# Whatever a call to Redis may raise. `explain` turns it into one of the errors below.
StoreError = RedisError

NEEDED_ACL = "~stargs:* +@all -@dangerous +info"


class Unreachable(ClearingError):
    """The server gave no answer, or is not the primary. That may pass."""


class Loading(Unreachable):
    """The server is still reading its data."""


class Full(ClearingError):
    """The server is short of memory or of disk. The message is fit for a client."""


class Refused(ClearingError):
    """The server will not work for us until its operator changes something."""


class Demoted(ConnectionError):
    """The server is a replica, as the old primary is after a failover."""


def address(redis: Redis) -> str:
    """Where a client connects, without its password."""
    options = redis.connection_pool.connection_kwargs
    place = options.get("path") or f"{options.get('host', 'localhost')}:{options.get('port', 6379)}"
    return printable(place)


def explain(redis: Redis, error: StoreError) -> ClearingError:
    server = f"Redis at {address(redis)}"
    # Redis-py puts a pipeline's command, with its arguments, before the server's answer.
    answer = printable(str(error).rpartition("caused error: ")[2]).rstrip(".")
    match error:
        case OutOfMemoryError():
            return Full("Redis is out of memory. Delete old clearings, or raise its limit")
        case ResponseError() if "MISCONF" in answer:
            return Full("Redis cannot write to its disk, which may be full. Free some space there")
        case AuthenticationError():
            return Refused(f"{server} refused the user name or password. Check those in the URL")
        case NoPermissionError():
            return Refused(f"{server} refused a command: {answer}. Give the user: {NEEDED_ACL}")
        case ResponseError():
            return Refused(f"{server} refused a command: {answer}")
        case BusyLoadingError():
            return Loading(f"{server} is still loading its data")
        case Demoted():
            return Unreachable(f"{server} is a read-only replica. The URL must lead to the primary")
        case _ if "CERTIFICATE_VERIFY_FAILED" in answer:
            return Refused(
                f"{server} has a certificate that is not trusted ({answer}). If it is self-signed, "
                "add ?ssl_ca_certs=FILE to the URL, and use a host name that it lists"
            )
    return Unreachable(f"{server} does not answer ({answer}). Is it running?")


def other_format(redis: Redis, found: str) -> Refused:
    return Refused(
        f"Redis at {address(redis)} holds records of format {found}, but this version of STAR-GS "
        f"reads formats up to {RECORD_FORMAT}. Run the version that wrote them"
    )
