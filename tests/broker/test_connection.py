import pytest

from broker.connection import connect
from broker.faults import address
from clearing.errors import InputError


@pytest.mark.parametrize(
    "url",
    [
        "localhost:6379",
        "http://:secret@localhost",
        "redis://:secret/x@localhost",
        "redis://user:1/secret@localhost",
        "redis://user:1#secret@localhost",
        "redis://:secret@localhost:port",
        "redis://:secret@localhost?no_such_option=1",
        "redis://:secret@localhost/first",
        "rediss://:secret@localhost?ssl_cert_reqs=maybe",
        "unix://",
    ],
)
def test_a_bad_url_is_refused_without_showing_its_password(url):
    with pytest.raises(InputError, match="must look like") as refusal:
        connect(url)
    assert "secret" not in str(refusal.value)


def test_an_address_leaves_out_the_password():
    assert address(connect("rediss://user:secret@localhost:6380/2")) == "localhost:6380"


def test_the_embedded_server_has_no_port_and_a_private_socket(store):
    options = store.redis.config_get("port", "unixsocketperm")
    assert options == {"port": "0", "unixsocketperm": "600"}
