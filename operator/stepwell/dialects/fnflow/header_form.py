"""Datums as HTTP messages, whose `FnProject-` headers say what the body is."""

import hashlib
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from http.client import HTTPException, HTTPResponse
from io import BytesIO
from typing import get_args

from stepwell.dialects.fnflow import data
from stepwell.dialects.fnflow.data import Blobs, Datum, Result, content_of, kept_headers, new_blob, short_text
from stepwell.dialects.fnflow.graph import Graph
from stepwell.documents.wording import unknown_choice
from stepwell.problems import InvalidInput, Problem

FLOW_ID = "FnProject-FlowID"
STAGE_ID = "FnProject-StageID"
DATUM_TYPE = "FnProject-DatumType"

_CONTENT_TYPE = "Content-Type"
_RESULT_STATUS = "FnProject-ResultStatus"
_RESULT_CODE = "FnProject-ResultCode"
_METHOD = "FnProject-Method"
_ERROR_TYPE = "FnProject-ErrorType"
_STATE_TYPE = "FnProject-StateType"
_HEADER_PREFIX = "FnProject-Header-"

_KINDS = ("empty", "blob", "stageref", "error", "httpreq", "httpresp", "state")
_STAGE_FAILED = "stage-invoke-failed"


@dataclass(frozen=True, slots=True)
class Part:
    """A request, a response or a part of a multipart body."""

    headers: Sequence[tuple[str, str]]
    body: bytes = b""

    def get(self, header: str) -> str | None:
        return next((value for name, value in self.headers if name.lower() == header.lower()), None)

    def require(self, header: str) -> str:
        if not (value := self.get(header)):
            raise InvalidInput(Problem(f"missing header {header}"))
        return short_text(header, value)

    def choose(self, header: str, choices: Collection[str], default: str | None = None) -> str:
        value = (self.get(header) or default or self.require(header)).lower()
        if (choice := next((each for each in choices if each.lower() == value), None)) is None:
            raise InvalidInput(Problem(unknown_choice(value, list(choices)), (header,)))
        return choice

    def as_blob(self) -> tuple[str, Blobs]:
        blob_id, blob = new_blob(self.get(_CONTENT_TYPE), self.body)
        return blob_id, {blob_id: blob}


def read_result(part: Part) -> tuple[Result, Blobs]:
    """The result, and the blob that it brings, if any. Raises InvalidInput."""
    successful = part.choose(_RESULT_STATUS, ("success", "failure"), "success") == "success"
    datum, blobs = read_datum(part, part.choose(DATUM_TYPE, _KINDS))
    return Result(successful=successful, datum=datum), blobs


def read_datum(part: Part, kind: str) -> tuple[Datum, Blobs]:
    match kind:
        case "blob":
            blob_id, blobs = part.as_blob()
            return Datum(kind="blob", blob=blob_id), blobs
        case "stageref":
            return Datum(kind="stageref", stage=part.require(STAGE_ID)), {}
        case "error":
            written = part.require(_ERROR_TYPE)
            error_type = data.STAGE_FAILED if written == _STAGE_FAILED else written.replace("-", "_")
            return Datum(kind="error", type=error_type, message=part.body.decode(errors="replace")), {}
        case "httpreq":
            method = part.choose(_METHOD, data.METHODS, "POST")
            return with_content(Datum(kind="httpreq", method=method), _unprefixed(part))
        case "httpresp":
            return with_content(Datum(kind="httpresp", status=_status(part)), _unprefixed(part))
        case "state":
            return Datum(kind="state", type=part.choose(_STATE_TYPE, get_args(data.State))), {}
    return Datum(kind="empty"), {}


def with_content(datum: Datum, message: Part) -> tuple[Datum, Blobs]:
    """An HTTP datum with the headers and the body of a message."""
    datum = datum | {"headers": kept_headers(message.headers)}
    if datum["kind"] == "httpreq" and not message.body:
        return datum, {}
    blob_id, blobs = message.as_blob()
    return datum | {"blob": blob_id}, blobs


def write_result(graph: Graph, result: Result) -> Part:
    part = write_datum(graph, result["datum"])
    return Part(
        [*part.headers, (_RESULT_STATUS, "success" if result["successful"] else "failure")], part.body
    )


def write_datum(graph: Graph, datum: Datum) -> Part:
    headers, body = [(DATUM_TYPE, str(datum["kind"]))], b""
    if "blob" in datum:
        blob = graph.blob(datum["blob"])
        headers.append((_CONTENT_TYPE, blob["contentType"]))
        body = content_of(blob)
    match datum["kind"]:
        case "stageref":
            headers.append((STAGE_ID, datum["stage"]))
        case "error":
            written = _STAGE_FAILED if datum["type"] == data.STAGE_FAILED else datum["type"].replace("_", "-")
            headers += [(_CONTENT_TYPE, "text/plain"), (_ERROR_TYPE, written)]
            body = datum["message"].encode(errors="replace")
        case "httpreq":
            headers.append((_METHOD, datum["method"]))
        case "httpresp":
            headers.append((_RESULT_CODE, str(datum["status"])))
        case "state":
            headers.append((_STATE_TYPE, datum["type"]))
    carried = [pair for pair in datum.get("headers", ()) if pair[0].lower() != _CONTENT_TYPE.lower()]
    return Part([*headers, *((_HEADER_PREFIX + name, value) for name, value in carried)], body)


def write_multipart(parts: dict[str, Part]) -> tuple[str, bytes]:
    """The content type and the body of a form with these fields."""
    sections = []
    for field, part in parts.items():
        headers = [("Content-Disposition", f"form-data; name={field}"), *part.headers]
        head = "".join(f"{name}: {value}\r\n" for name, value in headers)
        sections.append(f"\r\n{head}\r\n".encode() + part.body + b"\r\n")
    # Nothing can hold its own hash, so no part holds the boundary.
    boundary = hashlib.sha256(b"".join(sections)).hexdigest()
    body = f"--{boundary}".encode().join([b"", *sections, b"--\r\n"])
    return f'multipart/form-data; boundary="{boundary}"', body


def unwrap(body: bytes) -> Part:
    """The HTTP response that is the body of another. Raises InvalidInput."""
    try:
        inner = HTTPResponse(_Received(body))  # type: ignore[arg-type]
        inner.begin()
        headers = [(name, value.encode("latin-1").decode()) for name, value in inner.getheaders()]
        return Part(headers, inner.read())
    except (HTTPException, OverflowError, ValueError):
        raise InvalidInput(Problem("its body is not a whole HTTP response")) from None


@dataclass(frozen=True, slots=True)
class _Received:
    """Bytes as the socket that the standard library's parser wants."""

    content: bytes

    def makefile(self, _mode: str) -> BytesIO:
        return BytesIO(self.content)


def _unprefixed(part: Part) -> Part:
    length = len(_HEADER_PREFIX)
    own = [(name, value) for name, value in part.headers if name.lower() == _CONTENT_TYPE.lower()]
    carried = [
        (name[length:], value)
        for name, value in part.headers
        if name[:length].lower() == _HEADER_PREFIX.lower()
    ]
    return Part(own + carried, part.body)


def _status(part: Part) -> int:
    text = part.require(_RESULT_CODE)
    if not (text.isascii() and text.isdecimal() and 100 <= int(text) <= 999):
        raise InvalidInput(Problem("must be an HTTP status, such as 200", (_RESULT_CODE,)))
    return int(text)
