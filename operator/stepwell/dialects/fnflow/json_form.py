"""Datums and requests as JSON. Unknown fields are ignored and null is absence, as in protobuf's JSON."""

from typing import Annotated, Literal, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, model_validator

from stepwell.dialects.fnflow import data
from stepwell.dialects.fnflow.data import Datum, Result, kept_headers, short_text
from stepwell.dialects.fnflow.graph import Graph
from stepwell.documents.models import parse
from stepwell.limits import KIB
from stepwell.values import Json, JsonObject

MESSAGE_BYTES = 64 * KIB
"""A request, or a closure's reply. Either only refers to its blobs."""

# The Java client cannot read a reply with any other.
_ERROR_TYPES = frozenset(
    {
        data.STAGE_TIMEOUT,
        data.STAGE_FAILED,
        data.STAGE_LOST,
        data.FUNCTION_TIMEOUT,
        data.FUNCTION_INVOKE_FAILED,
        data.INVALID_STAGE_RESPONSE,
    }
)
_UNKNOWN_ERROR = "unknown_error"


class Shape(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)


_Shape = TypeVar("_Shape", bound=Shape)


def read(shape: type[_Shape], value: Json) -> _Shape:
    """Raises InvalidInput."""
    return parse(shape, _without_nulls(value, levels=8))


class BlobRef(Shape):
    """Its length and its type are those that were stored, whatever it says."""

    blob_id: str


class _Header(Shape):
    key: str
    value: str = ""


class _HttpMessage(Shape):
    headers: list[_Header] = Field(default_factory=list, fail_fast=True)
    body: BlobRef | None = None

    def _with_content(self, datum: Datum) -> Datum:
        datum["headers"] = kept_headers((each.key, each.value) for each in self.headers)
        return datum | {"blob": self.body.blob_id} if self.body else datum


class HttpRequest(_HttpMessage):
    method: Literal["unknown_method", "get", "head", "post", "put", "delete", "options", "patch"] | None = (
        None
    )

    def stored(self) -> Datum:
        method = self.method or ("post" if self.body else "get")
        # This is how the Java client spells GET.
        method = "get" if method == "unknown_method" else method
        return self._with_content(Datum(kind="httpreq", method=method.upper()))


class _HttpResponse(_HttpMessage):
    status_code: Annotated[int, Field(ge=100, le=999)]

    def stored(self) -> Datum:
        return self._with_content(Datum(kind="httpresp", status=self.status_code))


class _StageRef(Shape):
    stage_id: str


class _Error(Shape):
    type: str = _UNKNOWN_ERROR
    message: str = ""


class _Status(Shape):
    type: data.State = "unknown_state"


class _Datum(Shape):
    empty: Shape | None = None
    blob: BlobRef | None = None
    stage_ref: _StageRef | None = None
    error: _Error | None = None
    http_req: HttpRequest | None = None
    http_resp: _HttpResponse | None = None
    status: _Status | None = None

    @model_validator(mode="after")
    def _has_one_kind(self) -> Self:
        if len(self.model_fields_set) != 1:
            raise ValueError(f"give exactly one of: {', '.join(type(self).model_fields)}")
        return self

    def stored(self) -> Datum:
        if self.blob:
            return Datum(kind="blob", blob=self.blob.blob_id)
        if self.stage_ref:
            return Datum(kind="stageref", stage=self.stage_ref.stage_id)
        if self.error:
            return Datum(kind="error", type=short_text("type", self.error.type), message=self.error.message)
        if self.status:
            return Datum(kind="state", type=self.status.type)
        message = self.http_req or self.http_resp
        return message.stored() if message else Datum(kind="empty")


class JsonResult(Shape):
    successful: Annotated[bool, Field(strict=True)] = False
    datum: _Datum

    def stored(self) -> Result:
        return Result(successful=self.successful, datum=self.datum.stored())


def write_result(graph: Graph, result: Result) -> JsonObject:
    return {"successful": result["successful"], "datum": _write_datum(graph, result["datum"])}


def write_blob(graph: Graph, blob_id: str) -> JsonObject:
    blob = graph.blob(blob_id)
    # Protobuf writes a 64-bit number as a string, and the Go client insists on that.
    return {"blob_id": blob_id, "content_type": blob["contentType"], "length": str(blob["length"])}


def _write_datum(graph: Graph, datum: Datum) -> JsonObject:
    match datum["kind"]:
        case "empty":
            return {"empty": {}}
        case "blob":
            return {"blob": write_blob(graph, datum["blob"])}
        case "stageref":
            return {"stage_ref": {"stage_id": datum["stage"]}}
        case "error":
            error_type = datum["type"] if datum["type"] in _ERROR_TYPES else _UNKNOWN_ERROR
            return {"error": {"type": error_type, "message": datum["message"]}}
        case "httpreq":
            return {"http_req": {"method": datum["method"].lower(), **_write_content(graph, datum)}}
        case "httpresp":
            return {"http_resp": {"status_code": datum["status"], **_write_content(graph, datum)}}
        case "state":
            return {"status": {"type": datum["type"]}}


def _write_content(graph: Graph, datum: Datum) -> JsonObject:
    headers = {"headers": [{"key": key, "value": value} for key, value in datum["headers"]]}
    return headers | ({"body": write_blob(graph, datum["blob"])} if "blob" in datum else {})


def _without_nulls(value: Json, levels: int) -> Json:
    if isinstance(value, dict) and levels:
        return {key: _without_nulls(each, levels - 1) for key, each in value.items() if each is not None}
    if isinstance(value, list) and levels:
        return [_without_nulls(each, levels - 1) for each in value]
    return value
