import socket

import pytest
from zenaton.client import Client

from stepwell.web.auth import is_loopback
from tests.zenaton.protocol import Protocol

URL_SETTINGS = ("ZENATON_GATEWAY_URL", "ZENATON_API_URL", "ZENATON_WORKER_URL")


@pytest.fixture(autouse=True)
def only_loopback(monkeypatch):
    """The library's defaults are its vendor's hosts. They are replaced, and no other name is looked up."""
    for name in URL_SETTINGS:
        monkeypatch.setenv(name, "http://127.0.0.1")
        monkeypatch.setattr(Client, name, "http://127.0.0.1")
    monkeypatch.setenv("NO_PROXY", "*")
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.delenv("STEPWELL_SERVER", raising=False)
    look_up = socket.getaddrinfo

    def look_up_loopback(host, *arguments, **options):
        assert is_loopback(host), f"a test tried to reach {host}"
        return look_up(host, *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", look_up_loopback)


@pytest.fixture
def api(world):
    with Protocol(world) as protocol:
        yield protocol
