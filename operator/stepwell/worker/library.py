"""Setting up the package `zenaton`, whose engine and client are singletons, for a worker's threads."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from zenaton.client import Client
from zenaton.engine import Engine

from stepwell.worker.classes import Classes

# Nothing is served there. The library builds URLs from these two and, in this version, calls neither.
_NOWHERE = "http://127.0.0.1"

_thread = threading.local()


class _EngineOfThreads(Engine):  # type: ignore[misc]
    """A thread that decides has its processor. One that runs a task has none, as in any client."""

    @property
    def processor(self) -> object:
        return getattr(_thread, "processor", None)


def aim_at(gateway_url: str) -> None:
    """The library's defaults are its vendor's hosts, so they are replaced as well as overridden."""
    urls = {"ZENATON_GATEWAY_URL": gateway_url, "ZENATON_API_URL": _NOWHERE, "ZENATON_WORKER_URL": _NOWHERE}
    os.environ.update(urls)
    for name, url in urls.items():
        setattr(Client, name, url)


def configured_environment() -> str:
    """What the user's module has given to `Client`, if anything."""
    return str(Client().app_env or "")


def adopt(classes: Classes, environment: str) -> None:
    Engine().__class__ = _EngineOfThreads
    Client().serializer, Client().app_env = classes, environment


def use_token(token: str | None) -> None:
    if token is not None:
        Client().api_token = token


@contextmanager
def processing_with(processor: object) -> Iterator[None]:
    _thread.processor = processor
    try:
        yield
    finally:
        _thread.processor = None
