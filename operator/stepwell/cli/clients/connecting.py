"""From the options that say where, to a client."""

import os
from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

import aiohttp

from stepwell.cli.clients.protocol import Client
from stepwell.cli.options import checked_url
from stepwell.problems import InvalidInput, Problem
from stepwell.resources.names import is_name

SERVER_VARIABLE = "STEPWELL_SERVER"
TOKEN_VARIABLE = "STEPWELL_TOKEN"


@dataclass(frozen=True, slots=True)
class Target:
    namespace: str | None = None
    context: str | None = None
    kubeconfig: Path | None = None
    server: str | None = None
    token_file: Path | None = None


def connect(target: Target) -> AbstractAsyncContextManager[Client]:
    """An option outranks the environment. Raises InvalidInput."""
    names_a_cluster = target.context or target.kubeconfig
    if target.namespace is not None and not is_name(target.namespace):
        raise InvalidInput(Problem(f'"{target.namespace}" is no name of a namespace', file="--namespace"))
    if target.server is not None:
        if names_a_cluster:
            raise InvalidInput(Problem("it goes with neither --context nor --kubeconfig", file="--server"))
        return _to_server(checked_base_url("--server", target.server), target)
    if not names_a_cluster and (url := os.environ.get(SERVER_VARIABLE)):
        return _to_server(checked_base_url(SERVER_VARIABLE, url), target)
    if target.token_file is not None:
        raise InvalidInput(
            Problem("it needs --server. A cluster's token is in the kubeconfig", file="--token-file")
        )
    return _to_cluster(target)


@asynccontextmanager
async def _to_server(url: str, target: Target) -> AsyncIterator[Client]:
    from stepwell.cli.clients.server import ServerClient

    token = read_token(target.token_file)
    async with aiohttp.ClientSession(cookie_jar=aiohttp.DummyCookieJar()) as session:
        yield ServerClient(session, url, target.namespace or "default", token)


@asynccontextmanager
async def _to_cluster(target: Target) -> AsyncIterator[Client]:
    from stepwell.cli.clients.cluster import ClusterClient
    from stepwell.kube import api
    from stepwell.kube.credentials import NoCluster

    try:
        async with api.connect(target.context, target.kubeconfig) as connection:
            yield ClusterClient(connection, target.namespace)
    except NoCluster as error:
        hint = f"For `stepwell serve`, give --server URL or set {SERVER_VARIABLE}."
        message = f"{error.cause}. Set KUBECONFIG, or give --kubeconfig. {hint}"
        raise InvalidInput(Problem(message)) from None


def checked_base_url(origin: str, url: str) -> str:
    if not checked_url(origin, url):
        raise InvalidInput(Problem("expected a URL, such as http://127.0.0.1:8080", file=origin))
    parts = urlsplit(url)
    if "@" in parts.netloc or parts.query or parts.fragment:
        raise InvalidInput(
            Problem("the URL may have no user, query or fragment. See --token-file.", file=origin)
        )
    return url


def read_token(file: Path | None) -> str | None:
    if file is not None:
        from stepwell.web.auth import read_token_file

        return read_token_file(file)
    token = os.environ.get(TOKEN_VARIABLE, "").strip()
    if not (token.isascii() and token.isprintable()):
        raise InvalidInput(Problem("a token is one line of printable ASCII", file=TOKEN_VARIABLE))
    return token or None
