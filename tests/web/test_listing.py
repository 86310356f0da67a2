"""Listing many instances, and the namespaces."""

import asyncio

from stepwell.engine.access import Denied, Unauthenticated
from stepwell.engine.store import Kind
from stepwell.web import instances
from tests.web.server import API, add_instance, add_workflow, bearer, failing, served


async def test_pages_of_ten_thousand_instances_read_the_store_once_and_summarise_only_themselves(
    server, store, monkeypatch
):
    names = [f"order-{number:05}" for number in range(10_000)]
    await asyncio.gather(*(add_instance(store, name, workflow=f"w{name[-1]}") for name in names))
    follows, summarised, follow, summarise = [], [], store.follow, instances.instance_summary
    monkeypatch.setattr(store, "follow", lambda *scope: follows.append(scope) or follow(*scope))
    monkeypatch.setattr(store, "find", failing(AssertionError("a page must not list the store")))
    monkeypatch.setattr(instances, "instance_summary", lambda each: summarised.append(1) or summarise(each))

    pages = [(await server.get(f"{API}/instances?workflow=w3&limit=400")).value]
    while token := pages[-1].get("continue"):
        pages.append((await server.get(f"{API}/instances?workflow=w3&limit=400&continue={token}")).value)

    assert [each["name"] for page in pages for each in page["items"]] == names[3::10][::-1]
    assert [page["total"] for page in pages] == [1000] * 3
    assert (follows, len(summarised)) == ([(Kind.INSTANCE, "default")], 1000)


async def test_instances_with_no_workflow_are_listed_and_found_by_their_language(server, store):
    await add_instance(store, "a")
    await add_instance(store, "b", workflow="", language="zenaton")

    [item] = (await server.get(f"{API}/instances?language=zenaton,fn-flow")).value["items"]

    assert (item["name"], item["workflow"], item["language"]) == ("b", "", "zenaton")
    assert (await server.get(f"{API}/instances?workflow=zenaton")).value["items"] == [item]
    assert (
        'Did you mean "fn-flow"?' in (await server.get(f"{API}/instances?language=fnflow")).value["message"]
    )


class TokenIsNamespace:
    async def check(self, attempt):
        if attempt.token is None:
            raise Unauthenticated(f"for {attempt.namespace}")
        if attempt.token != attempt.namespace:
            raise Denied


async def test_caller_learns_only_of_the_namespaces_that_it_may_look_at(store):
    for namespace in ("shop", "private"):
        await add_workflow(store, namespace=namespace)
    async with served(store, TokenIsNamespace()) as server:
        known = await server.get("/api/v1/namespaces", headers=bearer("shop"))
        stranger = await server.get("/api/v1/namespaces")

    assert (known.value, stranger.status) == ({"items": ["shop"]}, 401)
    assert "private" not in stranger.value["message"]


async def test_server_names_the_namespaces_that_it_serves_or_else_those_in_use(store):
    await add_workflow(store, namespace="shop")
    for scope, expected in ((None, ["default", "shop"]), ({"b", "a"}, ["a", "b"])):
        async with served(store, namespaces=scope) as server:
            assert (await server.get("/api/v1/namespaces")).value == {"items": expected}
