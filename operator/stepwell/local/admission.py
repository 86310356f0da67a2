"""What the API server would make of a write: its defaults, its refusals and its merge patch."""

import base64
import json
import re
from datetime import UTC, datetime

from stepwell.engine.store import Conflict, Invalid, Kind, TooLarge
from stepwell.limits import KIB
from stepwell.resources.names import is_name
from stepwell.values import Json, JsonObject, as_text

DOCUMENT_BYTES = 1536 * KIB
"""etcd's default limit, so that what runs here also fits a cluster."""

KINDS_WITH_STATUS = frozenset({Kind.WORKFLOW, Kind.INSTANCE})

_IMMUTABLE = {
    Kind.INSTANCE: (("spec", "workflow"), ("spec", "language"), ("spec", "origin")),
    Kind.EVENT: (("spec",),),
    Kind.SNAPSHOT: (("data",),),
}
_NAMESPACE = re.compile(r"[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?")
_LABEL_WORD = re.compile(r"[A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?")
_NAME_RULE = "lower-case letters, digits and '-', with a letter or digit at each end"
_LABEL_RULE = "up to 63 letters, digits, '-', '_' and '.', with a letter or digit at each end"


def created(kind: Kind, document: JsonObject, uid: str, now: float) -> JsonObject:
    """A new document with all that the store adds, but for its version."""
    _check_metadata(kind, document.get("metadata"))
    timestamp = datetime.fromtimestamp(int(now), UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    metadata = document["metadata"] | {"uid": uid, "creationTimestamp": timestamp, "generation": 1}
    head = {"apiVersion": kind.api_version, "kind": kind.title, "metadata": metadata}
    status = {"status": {"observedGeneration": -1}} if kind in KINDS_WITH_STATUS else {}
    return head | _content(kind, document) | status


def patched(kind: Kind, current: JsonObject, patch: JsonObject) -> JsonObject:
    """The document after a merge patch, still at its old version."""
    before = current["metadata"]
    merged = _merge_patch(current, patch)
    _check_metadata(kind, merged.get("metadata"))
    check_preconditions(kind, current, merged["metadata"])
    content = _content(kind, merged)
    for path in (("metadata", "namespace"), ("metadata", "name"), *_IMMUTABLE.get(kind, ())):
        if not same(_at(current, path), _at(merged, path)):
            raise Invalid(f"{describe(kind, before)} is invalid: {'.'.join(path)} is immutable")
    kept = {key: before[key] for key in ("uid", "creationTimestamp", "resourceVersion")}
    generation = before["generation"] + (not same(content, _content(kind, current)))
    metadata = merged["metadata"] | kept | {"generation": generation}
    status = {"status": current["status"]} if kind in KINDS_WITH_STATUS else {}
    return {"apiVersion": kind.api_version, "kind": kind.title, "metadata": metadata} | content | status


def check_preconditions(kind: Kind, current: JsonObject, expected: JsonObject) -> None:
    metadata = current["metadata"]
    for key in ("uid", "resourceVersion"):
        if expected.get(key) not in (None, metadata[key]):
            raise Conflict(f"{describe(kind, metadata)} has {key} {metadata[key]}, not {expected[key]}")


def encoded(kind: Kind, document: JsonObject) -> bytes:
    try:
        # UTF-8 cannot hold a lone surrogate; this spells it as the JSON escape that it came from.
        body = as_text(document).encode(errors="backslashreplace")
    except (TypeError, ValueError, RecursionError) as error:
        raise Invalid(f"{describe(kind, document['metadata'])} is not JSON: {error}") from error
    if len(body) > DOCUMENT_BYTES:
        raise TooLarge(
            f"{describe(kind, document['metadata'])} is too large: "
            f"{len(body):,} bytes, and the limit is {DOCUMENT_BYTES:,}"
        )
    return body


def same(one: Json, other: Json) -> bool:
    """Equal as JSON, where `true` is not `1`. The order of keys does not count."""
    return bool(one == other) and json.dumps(one, sort_keys=True) == json.dumps(other, sort_keys=True)


def describe(kind: Kind, metadata: JsonObject) -> str:
    return f"{kind.title} {metadata.get('namespace')}/{metadata.get('name')}"


def _content(kind: Kind, document: JsonObject) -> JsonObject:
    """The part of a document whose changes move its generation."""
    content = {k: v for k, v in document.items() if k not in ("apiVersion", "kind", "metadata", "status")}
    if kind is Kind.INSTANCE and isinstance(spec := content.get("spec"), dict) and "language" in spec:
        content["spec"] = {"workflow": ""} | spec
    if kind is Kind.SECRET and (texts := content.pop("stringData", None)):
        if not (isinstance(texts, dict) and all(isinstance(text, str) for text in texts.values())):
            raise Invalid(f"{describe(kind, document['metadata'])} is invalid: stringData must hold strings")
        data = {key: base64.b64encode(text.encode()).decode() for key, text in texts.items()}
        content["data"] = (content.get("data") or {}) | data
    return content


def _merge_patch(target: Json, patch: Json) -> Json:
    """RFC 7386."""
    if not isinstance(patch, dict):
        return patch
    result = dict(target) if isinstance(target, dict) else {}
    for key, value in patch.items():
        if value is None:
            result.pop(key, None)
        else:
            result[key] = _merge_patch(result.get(key), value)
    return result


def _at(value: Json, path: tuple[str, ...]) -> Json:
    for key in path:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def _check_metadata(kind: Kind, metadata: Json) -> None:
    if not isinstance(metadata, dict):
        raise Invalid(f"a {kind.title} needs metadata")
    if fault := _name_fault(metadata) or _label_fault(metadata) or _owner_fault(metadata):
        raise Invalid(f"{describe(kind, metadata)} is invalid: {fault}")


def _name_fault(metadata: JsonObject) -> str | None:
    name, namespace = metadata.get("name"), metadata.get("namespace")
    if not (isinstance(name, str) and is_name(name)):
        return f"metadata.name must be up to 253 dots, {_NAME_RULE}"
    if not (isinstance(namespace, str) and _NAMESPACE.fullmatch(namespace)):
        return f"metadata.namespace must be up to 63 {_NAME_RULE}"
    return None


def _label_fault(metadata: JsonObject) -> str | None:
    labels = metadata.get("labels") or {}
    if not isinstance(labels, dict):
        return "metadata.labels must be an object"
    for key, value in labels.items():
        prefix, slash, word = key.rpartition("/")
        if not _LABEL_WORD.fullmatch(word) or (slash and not is_name(prefix)):
            return f'metadata.labels: the key "{key}" must be an optional domain and "/", then {_LABEL_RULE}'
        if not (isinstance(value, str) and (value == "" or _LABEL_WORD.fullmatch(value))):
            return f'metadata.labels: the value of "{key}" must be a string of {_LABEL_RULE}'
    return None


def _owner_fault(metadata: JsonObject) -> str | None:
    owners = metadata.get("ownerReferences") or []
    if isinstance(owners, list) and all(isinstance(_at(owner, ("uid",)), str) for owner in owners):
        return None
    return "metadata.ownerReferences must be a list of objects that each have a uid"
