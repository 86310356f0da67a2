"""What the engine relies on, checked against SQLite and against the real API server."""

import asyncio
import base64
import re
import secrets
from contextlib import aclosing

import pytest

from stepwell.engine.store import (
    AlreadyExists,
    Changed,
    Conflict,
    Deleted,
    Invalid,
    Kind,
    NotFound,
    TooLarge,
    version_of,
)
from stepwell.kube.api import connect
from stepwell.kube.store import KubeStore
from stepwell.limits import KIB
from stepwell.local.store import SqliteStore
from tests.stores.documents import instance, names, snapshot, take, take_listing, until_gone

INSTANCE = Kind.INSTANCE


class OnSqlite:
    @pytest.fixture
    async def store(self, tmp_path):
        async with SqliteStore(tmp_path / "stepwell.db") as store:
            yield store

    @pytest.fixture
    def namespace(self):
        return "shop"

    @pytest.fixture
    def other_namespace(self):
        return "warehouse"


class OnKubernetes:
    @pytest.fixture
    async def store(self, cluster, monkeypatch):
        monkeypatch.setenv("KUBECONFIG", str(cluster.kubeconfig))
        async with connect() as api:
            yield KubeStore(api)

    @pytest.fixture
    def other_namespace(self, cluster):
        name = cluster.create_namespace()
        yield name
        cluster.delete("namespaces", name)


class Contract:
    @pytest.fixture
    async def order(self, store, namespace):
        return await store.create(INSTANCE, instance(namespace, labels={"team": "shop"}))

    async def test_new_document_gets_an_identity_and_loses_its_status(self, store, namespace):
        stored = await store.create(INSTANCE, instance(namespace) | {"status": {"phase": "Succeeded"}})

        assert stored["metadata"]["uid"]
        assert stored["metadata"]["generation"] == 1
        assert re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ", stored["metadata"]["creationTimestamp"])
        assert stored["status"] == {"observedGeneration": -1}
        assert await store.get(INSTANCE, namespace, "order") == stored

    async def test_one_of_many_creations_of_a_name_wins(self, store, namespace):
        creations = [store.create(INSTANCE, instance(namespace)) for _ in range(5)]
        outcomes = await asyncio.gather(*creations, return_exceptions=True)
        assert sum(isinstance(each, AlreadyExists) for each in outcomes) == 4
        assert await store.get(INSTANCE, namespace, "order") in outcomes

    @pytest.mark.parametrize(
        "metadata",
        [
            {"name": "Order"},
            {"name": "a/b"},
            {"name": ""},
            {"name": "x" * 254},
            {"labels": {"team": "x" * 64}},
            {"labels": {"team": 1}},
            {"labels": {"a b": "c"}},
            {"ownerReferences": [{"name": "orders"}]},
        ],
    )
    async def test_bad_metadata_is_invalid(self, store, namespace, metadata):
        with pytest.raises(Invalid):
            await store.create(INSTANCE, instance(namespace, **metadata))

    @pytest.mark.parametrize(
        "name", ["other", "", ".", "..", "order/status", "order?x=y", "ord%65r", "\ud800"]
    )
    async def test_a_name_reaches_only_the_document_that_has_it(self, store, namespace, order, name):
        assert await store.get(INSTANCE, namespace, name) is None
        with pytest.raises(NotFound):
            await store.patch(INSTANCE, namespace, name, {"spec": {"cancel": True}})
        await store.delete(INSTANCE, namespace, name)
        assert await store.get(INSTANCE, namespace, "order") == order

    async def test_status_is_replaced_whole_and_nothing_else_moves(self, store, order):
        first = await store.replace_status(INSTANCE, order, {"observedGeneration": 1, "state": "Reserve"})
        status = {"observedGeneration": 1, "output": {"none": None, "text": "é😀\0<", "n": 2**53 + 1}}
        second = await store.replace_status(INSTANCE, {"metadata": first["metadata"]}, status)

        assert second["status"] == status
        assert second["spec"] == order["spec"]
        assert second["metadata"]["labels"] == {"team": "shop"}
        assert second["metadata"]["generation"] == 1
        assert version_of(order) < version_of(first) < version_of(second)

    async def test_one_of_many_swaps_from_a_version_wins(self, store, namespace, order):
        swaps = [store.replace_status(INSTANCE, order, {"state": f"s{n}"}) for n in range(5)]
        outcomes = await asyncio.gather(*swaps, return_exceptions=True)
        assert sum(isinstance(each, Conflict) for each in outcomes) == 4
        assert await store.get(INSTANCE, namespace, "order") in outcomes

    async def test_swap_fails_once_the_document_is_deleted_or_replaced(self, store, namespace, order):
        await store.delete(INSTANCE, namespace, "order")
        with pytest.raises(NotFound):
            await store.replace_status(INSTANCE, order, {"state": "Late"})

        successor = await store.create(INSTANCE, instance(namespace))
        assert successor["metadata"]["uid"] != order["metadata"]["uid"]
        with pytest.raises(Conflict):
            await store.replace_status(INSTANCE, order, {"state": "Late"})

    async def test_write_that_changes_nothing_stores_nothing(self, store, namespace, order):
        stored = await store.replace_status(INSTANCE, order, {"output": {"a": 1, "b": 2}})
        assert await store.replace_status(INSTANCE, stored, {"output": {"b": 2, "a": 1}}) == stored
        assert await store.patch(INSTANCE, namespace, "order", {"spec": {"workflow": "orders"}}) == stored

    async def test_stale_swap_conflicts_even_if_it_would_change_nothing(self, store, order):
        await store.replace_status(INSTANCE, order, {"state": "Reserve"})
        with pytest.raises(Conflict):
            await store.replace_status(INSTANCE, order, {"state": "Reserve"})

    async def test_true_is_a_change_from_one(self, store, order):
        stored = await store.replace_status(INSTANCE, order, {"output": 1})
        assert (await store.replace_status(INSTANCE, stored, {"output": True}))["status"]["output"] is True

    async def test_patch_merges_and_only_the_spec_moves_the_generation(self, store, namespace, order):
        relabel = {"metadata": {"labels": {"team": None, "tier": "gold"}}, "status": {"state": "Forged"}}
        relabelled = await store.patch(INSTANCE, namespace, "order", relabel)
        assert relabelled["metadata"]["labels"] == {"tier": "gold"}
        assert relabelled["metadata"]["generation"] == 1
        assert relabelled["status"] == order["status"]
        assert await store.find(INSTANCE, namespace, {"team": "shop"}) == []
        assert await store.find(INSTANCE, namespace, {"tier": "gold"}) == [relabelled]

        cancelled = await store.patch(INSTANCE, namespace, "order", {"spec": {"cancel": True}})
        assert cancelled["spec"] == {"workflow": "orders", "cancel": True}
        assert cancelled["metadata"]["generation"] == 2

    @pytest.mark.parametrize("key", ["uid", "resourceVersion"])
    async def test_patch_honours_a_precondition(self, store, namespace, order, key):
        def cancel_if(value):
            patch = {"metadata": {key: value}, "spec": {"cancel": True}}
            return store.patch(INSTANCE, namespace, "order", patch)

        with pytest.raises(Conflict):
            await cancel_if("999999999")
        assert (await cancel_if(order["metadata"][key]))["spec"]["cancel"]

    @pytest.mark.parametrize("spec", [{"workflow": "refunds"}, {"origin": {"kind": "Event"}}])
    async def test_what_an_instance_runs_cannot_change(self, store, namespace, order, spec):
        with pytest.raises(Invalid, match="immutable"):
            await store.patch(INSTANCE, namespace, "order", {"spec": spec})

    async def test_events_and_snapshots_cannot_change(self, store, namespace):
        await store.create(Kind.EVENT, Kind.EVENT.new(namespace, "paid") | {"spec": {"event": "{}"}})
        await store.create(Kind.SNAPSHOT, snapshot(namespace, "revision"))
        with pytest.raises(Invalid, match="immutable"):
            await store.patch(Kind.EVENT, namespace, "paid", {"spec": {"event": "[]"}})
        with pytest.raises(Invalid, match="immutable"):
            await store.patch(Kind.SNAPSHOT, namespace, "revision", {"data": {"text": "two"}})

    async def test_delete_honours_a_precondition(self, store, namespace, order):
        current = await store.replace_status(INSTANCE, order, {"state": "Reserve"})
        with pytest.raises(Conflict):
            await store.delete(INSTANCE, namespace, "order", order["metadata"]["resourceVersion"])
        await store.delete(INSTANCE, namespace, "order", current["metadata"]["resourceVersion"])
        assert await store.get(INSTANCE, namespace, "order") is None

    async def test_document_goes_with_the_last_of_its_owners(self, store, namespace, order):
        keeper = await store.create(INSTANCE, instance(namespace, "keeper"))
        await store.create(Kind.SNAPSHOT, snapshot(namespace, "shared", order, keeper))
        owned = snapshot(namespace, "", order)["metadata"]["ownerReferences"]
        child = await store.create(INSTANCE, instance(namespace, "child", ownerReferences=owned))
        await store.create(Kind.SNAPSHOT, snapshot(namespace, "grandchild", child))

        await store.delete(INSTANCE, namespace, "order")
        await until_gone(store, Kind.SNAPSHOT, namespace, "grandchild")
        assert names(await store.find(INSTANCE, namespace, {})) == ["keeper"]
        assert names(await store.find(Kind.SNAPSHOT, namespace, {})) == ["shared"]

        await store.delete(INSTANCE, namespace, "keeper")
        await until_gone(store, Kind.SNAPSHOT, namespace, "shared")

    async def test_document_created_for_a_dead_owner_is_collected(self, store, namespace, order):
        await store.delete(INSTANCE, namespace, "order")
        assert (await store.create(Kind.SNAPSHOT, snapshot(namespace, "late", order)))["metadata"]["uid"]
        await until_gone(store, Kind.SNAPSHOT, namespace, "late")

    @pytest.mark.parametrize("kibibytes", [1600, 2500, 4000])
    async def test_oversized_status_is_refused_and_changes_nothing(self, store, namespace, order, kibibytes):
        with pytest.raises(TooLarge):
            await store.replace_status(INSTANCE, order, {"checkpoint": "x" * kibibytes * KIB})
        assert await store.get(INSTANCE, namespace, "order") == order

    async def test_size_is_counted_in_utf8(self, store, order):
        text = "я" * 700 * KIB
        assert (await store.replace_status(INSTANCE, order, {"output": text}))["status"]["output"] == text

    async def test_value_that_is_not_json_is_invalid(self, store, order):
        with pytest.raises(Invalid, match="not JSON"):
            await store.replace_status(INSTANCE, order, {"output": float("nan")})

    async def test_find_selects_by_every_label_and_by_namespace(self, store, namespace, other_namespace):
        run = {"run": secrets.token_hex(4)}
        await store.create(INSTANCE, instance(namespace, "b", labels=run | {"tier": "gold"}))
        await store.create(INSTANCE, instance(namespace, "a", labels=run))
        await store.create(INSTANCE, instance(other_namespace, "c", labels=run))

        assert names(await store.find(INSTANCE, namespace, run)) == ["a", "b"]
        assert names(await store.find(INSTANCE, namespace, run | {"tier": "gold"})) == ["b"]
        assert sorted(names(await store.find(INSTANCE, None, run))) == ["a", "b", "c"]
        assert await store.find(INSTANCE, namespace, {"run": f"{run['run']},tier=gold"}) == []

    @pytest.mark.parametrize("count", [2, 100])
    async def test_latest_gives_the_newest_that_have_the_labels(self, store, namespace, count, monkeypatch):
        monkeypatch.setattr("stepwell.kube.store._PAGE_HEADS", 2)
        stored = [
            await store.create(INSTANCE, instance(namespace, name, labels={"t": "x"})) for name in "caebd"
        ]
        other = await store.create(INSTANCE, instance(namespace, "other"))

        assert await store.latest(INSTANCE, namespace, {"t": "x"}, count) == stored[::-1][:count]
        assert (await store.latest(INSTANCE, namespace, {}, count))[:2] == [other, stored[-1]]

    async def test_long_listings_are_complete(self, store, namespace, monkeypatch):
        monkeypatch.setattr("stepwell.local.store.PAGE_DOCUMENTS", 3)
        monkeypatch.setattr("stepwell.kube.watching.PAGE_DOCUMENTS", 3)
        stored = [await store.create(Kind.SNAPSHOT, snapshot(namespace, f"s{n}")) for n in range(7)]

        assert await store.find(Kind.SNAPSHOT, namespace, {}) == stored
        async with aclosing(store.follow(Kind.SNAPSHOT, namespace)) as changes:
            assert await take_listing(changes) == stored

    async def test_follower_gets_a_listing_then_each_change_in_order(
        self, store, namespace, other_namespace, order
    ):
        async with aclosing(store.follow(INSTANCE, namespace)) as changes:
            assert await take_listing(changes) == [order]
            await store.create(INSTANCE, instance(other_namespace))
            large = await store.replace_status(INSTANCE, order, {"checkpoint": "<" * 200 * KIB})
            second = await store.create(INSTANCE, instance(namespace, "second"))
            await store.delete(INSTANCE, namespace, "order")

            assert [await take(changes), await take(changes)] == [Changed(large), Changed(second)]
            deleted = await take(changes)
            assert isinstance(deleted, Deleted)
            assert deleted.document["metadata"]["uid"] == order["metadata"]["uid"]
            assert version_of(deleted.document) > version_of(second)

    async def test_empty_listing_is_still_delivered(self, store, namespace):
        async with aclosing(store.follow(Kind.WORKFLOW, namespace)) as changes:
            assert await take_listing(changes) == []

    async def test_secret_given_as_text_is_read_as_base64(self, store, namespace):
        await store.create(Kind.SECRET, Kind.SECRET.new(namespace, "login") | {"stringData": {"token": "é"}})
        secret = await store.get(Kind.SECRET, namespace, "login")
        assert base64.b64decode(secret["data"]["token"]).decode() == "é"
        assert "stringData" not in secret


class TestSqlite(OnSqlite, Contract):
    pass


class TestKubernetes(OnKubernetes, Contract):
    pass
