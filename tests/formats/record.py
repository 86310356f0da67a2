"""Writes the fixtures of a stored format: `python -m tests.formats.record v2`.

A *scene* is a module here that leaves instances in flight, and knows how they must end. Fixtures that
exist are what users have stored, so only those of a new scene or a new format are written.
"""

import lzma
import sys
import tempfile
from pathlib import Path

from stepwell.engine.store import Kind
from stepwell.engine.storing.sealing import key_secret
from stepwell.local.host import NAMESPACE
from stepwell.values import dump_json
from tests.formats import agama, draft, engine, flowed, fnflow, sw08, sw10, zenaton
from tests.formats.stage import script_before
from tests.world import World

SCENES = {
    scene.__name__.rpartition(".")[2]: scene
    for scene in (engine, draft, sw08, sw10, flowed, agama, fnflow, zenaton)
}

_KINDS = (Kind.SNAPSHOT, Kind.WORKFLOW, Kind.INSTANCE, Kind.EVENT)


def give_key(world):
    """Secrets are no part of a fixture, as they are none of a SQLite file."""
    world.do(world.store.create(Kind.SECRET, key_secret(NAMESPACE, "the key of the fixtures")))


def database_path(version, scene):
    return Path(__file__).parent / version / f"{scene}.db.xz"


def resources_path(version, scene):
    return Path(__file__).parent / version / f"{scene}.json.xz"


def record(version, scene):
    with tempfile.TemporaryDirectory() as directory:
        database = Path(directory) / "state.db"
        with World(database=database) as world:
            give_key(world)
            script_before(world)
            SCENES[scene].leave_in_flight(world)
            world.crash()
            documents = [each.document for kind in _KINDS for each in world.all(kind)]
        database_path(version, scene).parent.mkdir(exist_ok=True)
        database_path(version, scene).write_bytes(lzma.compress(database.read_bytes()))
    resources_path(version, scene).write_bytes(lzma.compress(dump_json(documents).encode()))


if __name__ == "__main__":
    for name in SCENES:
        if not database_path(sys.argv[1], name).exists():
            record(sys.argv[1], name)
