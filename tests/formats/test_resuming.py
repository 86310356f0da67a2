"""What an earlier version stored in mid-run is resumed to the right end."""

import importlib
import lzma
import pkgutil
from contextlib import contextmanager

import pytest

from stepwell import dialects
from stepwell.dialects.agama import statements
from stepwell.engine.instances.interacting import Interactions
from stepwell.engine.store import Kind, version_of
from stepwell.engine.storing.packing import FORMAT_VERSION
from stepwell.kernel import Node
from stepwell.kernel.waits import WAIT_KINDS
from stepwell.local.host import NAMESPACE
from stepwell.values import load_json
from tests.formats.record import SCENES, database_path, give_key, resources_path
from tests.world import World

FIXTURES = [
    (version, scene)
    for version in (f"v{number}" for number in range(1, FORMAT_VERSION + 1))
    for scene in SCENES
    if version == f"v{FORMAT_VERSION}" or database_path(version, scene).exists()
]
# These end in the moment that they start, so no frame of theirs is stored with any state.
INSTANT_NODES = {statements.Assign, statements.Finish, statements.Log, statements.Quit}

LATER = "2027-01-04T12:10:00Z"

_KINDS = {kind.title: kind for kind in Kind}


@contextmanager
def from_database(version, scene, directory):
    database = directory / f"{version}-{scene}.db"
    database.write_bytes(lzma.decompress(database_path(version, scene).read_bytes()))
    with World(LATER, database=database, booted=False) as world:
        give_key(world)
        yield world


@contextmanager
def from_resources(version, scene, _directory):
    """As a cluster holds them. Cursors are versions, so each event gets the version that it had."""
    documents = load_json(lzma.decompress(resources_path(version, scene).read_bytes()))
    documents.sort(key=lambda each: (each["kind"] != Kind.EVENT.title, _creation_number(each)))
    uids = ["padding", *(each["metadata"]["uid"] for each in documents)]
    with World(LATER, booted=False, uids=uids) as world:
        _write_until(world, 1)
        for document in documents:
            if document["kind"] == Kind.EVENT.title:
                _write_until(world, version_of(document) - 1)
            _restore(world, document)
        _write_until(world, max(map(version_of, documents)))
        give_key(world)
        yield world


def _creation_number(document):
    return int(document["metadata"]["uid"].rpartition("-")[2])


def _restore(world, document):
    kind = _KINDS[document["kind"]]
    metadata = {key: value for key, value in document["metadata"].items() if key != "resourceVersion"}
    stored = world.do(world.store.create(kind, document | {"metadata": metadata}))
    assert kind is not Kind.EVENT or version_of(stored) == version_of(document)
    if document.get("status"):
        world.do(world.store.replace_status(kind, stored, document["status"]))


def _write_until(world, version):
    while (latest := _latest_version(world)) < version:
        world.apply({"kind": "ConfigMap", "metadata": {"name": "padding"}, "data": {"after": str(latest)}})


def _latest_version(world):
    kinds = (Kind.CONFIG_MAP, Kind.EVENT)
    found = (each for kind in kinds for each in world.do(world.store.find(kind, NAMESPACE, {})))
    return max(map(version_of, found), default=0)


@pytest.mark.parametrize("load", [from_database, from_resources])
@pytest.mark.parametrize(("version", "scene"), FIXTURES)
def test_what_was_stored_is_resumed(version, scene, load, tmp_path, caplog):
    with load(version, scene, tmp_path) as world:
        SCENES[scene].resume(world)

        assert not world.service("quick").calls
    assert [record.getMessage() for record in caplog.records if record.levelname == "ERROR"] == []


def stored_frames(world):
    """Each frame, with its node if it has one."""
    interactions = Interactions(world.store)
    for instance in world.instances():
        sight = world.do(interactions.observe(NAMESPACE, instance.name))
        if sight.run is None:
            continue
        frames, nodes = sight.run.frames, {}
        for frame in frames.values():
            if frame.parent is None:
                nodes[frame.id] = world.do(interactions.program_of(sight)).program.root
            elif frame.wait is None or frame.label:
                nodes[frame.id] = nodes[frame.parent].child(frame.slot, frames[frame.parent].state)
            if frame.id not in sight.run.ready:
                yield frame, nodes.get(frame.id)


def descendants(base):
    return {each for child in base.__subclasses__() for each in (child, *descendants(child))}


def test_every_kind_of_node_and_wait_is_in_a_fixture(tmp_path):
    """To mend a failure, add a scene. Those that have been released cannot change."""
    for module in pkgutil.walk_packages(dialects.__path__, f"{dialects.__name__}."):
        importlib.import_module(module.name)
    nodes = {each for each in descendants(Node) if each.__module__.startswith("stepwell.")}

    stored = set()
    for version, scene in FIXTURES:
        with from_database(version, scene, tmp_path) as world:
            for frame, node in stored_frames(world):
                stored.update(type(node).__mro__, [type(frame.wait)])

    assert {*nodes, *WAIT_KINDS.values()} - stored == INSTANT_NODES
