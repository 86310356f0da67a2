"""Documents as rows, with the indexes that find them by label and by owner."""

import sqlite3
from collections.abc import Mapping

from stepwell.engine.store import Kind
from stepwell.local.database import DURABLE, VOLATILE
from stepwell.resources.names import is_name
from stepwell.values import JsonObject, load_json

# These are read from the user's files at each start, and a Secret must never reach the disk.
_SCHEMAS = {kind: VOLATILE if kind in (Kind.SECRET, Kind.CONFIG_MAP) else DURABLE for kind in Kind}
_KINDS = {kind.title: kind for kind in Kind}


class Tables:
    """Each method runs within whatever transaction is open, and raises `sqlite3.Error`."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._execute = connection.execute

    def read_version(self) -> int:
        return int(self._execute("SELECT version FROM counter").fetchone()[0])

    def write_version(self, version: int) -> None:
        self._execute("UPDATE counter SET version = ?", (version,))

    def get(self, kind: Kind, namespace: str, name: str) -> JsonObject | None:
        if not (is_name(namespace) and is_name(name)):
            return None
        row = self._execute(
            f"SELECT body FROM {_SCHEMAS[kind]}.documents WHERE kind = ? AND namespace = ? AND name = ?",
            (kind.title, namespace, name),
        ).fetchone()
        return None if row is None else load_json(row[0])

    def select(self, kind: Kind, namespace: str | None, labels: Mapping[str, str]) -> list[bytes]:
        """The bodies of the matching documents, by namespace and name."""
        rows, values = _matching(kind, namespace, labels)
        return [
            body for (body,) in self._execute(f"SELECT body FROM {rows} ORDER BY namespace, name", values)
        ]

    def select_latest(self, kind: Kind, namespace: str, labels: Mapping[str, str], count: int) -> list[bytes]:
        """The bodies of the matching documents that were inserted last, newest first."""
        rows, values = _matching(kind, namespace, labels)
        # Only the row ids are sorted, so no other body is read.
        newest = f"SELECT rowid FROM {rows} ORDER BY rowid DESC LIMIT ?"
        query = f"SELECT body FROM {_SCHEMAS[kind]}.documents WHERE rowid IN ({newest}) ORDER BY rowid DESC"
        return [body for (body,) in self._execute(query, [*values, count])]

    def insert(self, kind: Kind, metadata: JsonObject, body: bytes) -> None:
        self._execute(
            f"INSERT INTO {_SCHEMAS[kind]}.documents VALUES (?, ?, ?, ?, ?)",
            (metadata["uid"], kind.title, metadata["namespace"], metadata["name"], body),
        )
        self._index(kind, metadata)

    def update(self, kind: Kind, uid: str, body: bytes) -> None:
        self._execute(f"UPDATE {_SCHEMAS[kind]}.documents SET body = ? WHERE uid = ?", (body, uid))

    def reindex(self, kind: Kind, metadata: JsonObject) -> None:
        self._unindex(kind, metadata["uid"])
        self._index(kind, metadata)

    def remove(self, kind: Kind, uid: str) -> None:
        self._execute(f"DELETE FROM {_SCHEMAS[kind]}.documents WHERE uid = ?", (uid,))
        self._unindex(kind, uid)

    def dependents(self, owner_uid: str) -> list[tuple[Kind, str, str]]:
        """The kind, namespace and name of each document that names this owner."""
        return [
            (_KINDS[title], namespace, name)
            for schema in (DURABLE, VOLATILE)
            for title, namespace, name in self._execute(
                f"SELECT kind, namespace, name FROM {schema}.owners JOIN {schema}.documents USING (uid) "
                "WHERE owner = ? ORDER BY kind, name",
                (owner_uid,),
            )
        ]

    def is_orphan(self, metadata: JsonObject) -> bool:
        """Whether the document has owners, and none of them exists in its namespace."""
        owners = metadata.get("ownerReferences")
        return bool(owners) and not any(
            self._execute(
                f"SELECT 1 FROM {schema}.documents WHERE uid = ? AND namespace = ?",
                (owner["uid"], metadata["namespace"]),
            ).fetchone()
            for owner in metadata["ownerReferences"]
            for schema in (DURABLE, VOLATILE)
        )

    def _index(self, kind: Kind, metadata: JsonObject) -> None:
        schema, uid = _SCHEMAS[kind], metadata["uid"]
        for key, value in (metadata.get("labels") or {}).items():
            self._execute(f"INSERT INTO {schema}.labels VALUES (?, ?, ?)", (uid, key, value))
        for owner in metadata.get("ownerReferences") or ():
            self._execute(f"INSERT OR IGNORE INTO {schema}.owners VALUES (?, ?)", (uid, owner["uid"]))

    def _unindex(self, kind: Kind, uid: str) -> None:
        for table in ("labels", "owners"):
            self._execute(f"DELETE FROM {_SCHEMAS[kind]}.{table} WHERE uid = ?", (uid,))


def _matching(kind: Kind, namespace: str | None, labels: Mapping[str, str]) -> tuple[str, list[str]]:
    """What follows FROM in a query, and the values for it."""
    schema = _SCHEMAS[kind]
    # The plus stops SQLite from scanning a whole kind when a label would find the rows at once.
    conditions, values = ["+kind = ?" if labels else "kind = ?"], [kind.title]
    if namespace is not None:
        conditions.append("namespace = ?")
        values.append(namespace)
    for label in labels.items():
        conditions.append(f"uid IN (SELECT uid FROM {schema}.labels WHERE key = ? AND value = ?)")
        values.extend(label)
    return f"{schema}.documents WHERE {' AND '.join(conditions)}", values
