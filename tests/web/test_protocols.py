"""Scoped tokens, and the directory of instances."""

import aiohttp
import pytest
from aiohttp import web

from stepwell.engine.store import Kind
from stepwell.web.app import make_app, serving
from stepwell.web.auth import FileToken, SecretTokens, scoped_token
from stepwell.web.directory import Directory
from stepwell.web.protocols import add_protocol, admit_client
from tests.web.server import API, Server, add_instance, bearer

SCOPED = scoped_token("master", "toy", "default")


async def ping(request):
    return web.json_response(await admit_client(request, "get", "Api-Token"))


async def status_of(store, authenticator, path, headers):
    app = make_app(store, authenticator)
    add_protocol(app, "toy", [web.get("/ping", ping)])
    async with serving(app, "127.0.0.1", 0) as url, aiohttp.ClientSession() as session:
        return (await Server(url, session).get(path, headers=headers)).status


@pytest.mark.parametrize(
    ("path", "headers", "status"),
    [
        (f"/toy/default/token/{SCOPED}/ping", {}, 200),
        ("/toy/default/ping", {"Api-Token": SCOPED}, 200),
        ("/toy/default/ping", bearer("master"), 200),
        ("/toy/default/ping", {}, 401),
        ("/toy/default/token/master/ping", {}, 401),
        (f"/toy/other/token/{SCOPED}/ping", {}, 401),
        (f"/toy/default/token/{scoped_token('master', 'other', 'default')}/ping", {}, 401),
        (f"{API}/instances", bearer(SCOPED), 401),
    ],
)
async def test_scoped_token_opens_one_protocol_in_one_namespace(store, tmp_path, path, headers, status):
    (tmp_path / "token").write_text("master\n")

    assert await status_of(store, FileToken(tmp_path / "token"), path, headers) == status


async def test_namespace_with_no_token_has_no_scoped_token_either(store):
    path = f"/toy/default/token/{scoped_token('', 'toy', 'default')}/ping"

    assert await status_of(store, SecretTokens(store, "missing"), path, {}) == 401


def test_directory_follows_changes_and_lets_go_when_nobody_asks(world):
    world.crash()
    directory = Directory(world.store)
    world.do(add_instance(world.store, "first", input={"large": 1}))
    listing = world.do(directory.listing("default"))
    assert listing.instances["first"]["spec"] == {"workflow": "orders"}

    world.do(add_instance(world.store, "second"))
    world.do(world.store.delete(Kind.INSTANCE, "default", "first"))
    world.settle()
    assert list(listing.instances) == ["second"]

    world.advance(minutes=6)
    world.do(add_instance(world.store, "third"))
    world.settle()
    assert list(listing.instances) == ["second"]
    assert list(world.do(directory.listing("default")).instances) == ["second", "third"]
