"""The requests that run closures and functions, and what their outcomes mean."""

import base64
from collections.abc import Collection
from urllib.parse import quote

from stepwell.dialects.fnflow import data, header_form, json_form
from stepwell.dialects.fnflow.data import Blobs, Datum, Result, is_header, platform_error
from stepwell.dialects.fnflow.graph import Graph, Refused
from stepwell.dialects.fnflow.header_form import FLOW_ID, STAGE_ID, Part
from stepwell.kernel import LOST_ERROR, TIMEOUT_ERROR, Call, Failure, Success, Wire
from stepwell.problems import InvalidInput, Problem
from stepwell.values import JsonObject, load_json

INVOKE_BASE = "*"
"""The binding for function ids that have none of their own. The id is added to the path of its URL."""

_GATEWAY_TIMEOUT = 504
_EXCERPT_BYTES = 200


class _StageReply(json_form.Shape):
    result: json_form.JsonResult


def closure_call(graph: Graph, stage_id: str, arguments: list[Result], bound: Collection[str]) -> Call:
    flow_id, closure = graph.head["id"], graph.stage(stage_id)["closure"]
    wire = Wire(method="POST", headers=[[FLOW_ID, flow_id], [STAGE_ID, stage_id]])
    if graph.head["form"] == "json":
        wire["json"] = {
            "flow_id": flow_id,
            "stage_id": stage_id,
            "closure": json_form.write_blob(graph, closure),
            "args": [json_form.write_result(graph, each) for each in arguments],
        }
    else:
        parts = {"closure": header_form.write_datum(graph, Datum(kind="blob", blob=closure))}
        parts |= {
            f"arg_{index}": header_form.write_result(graph, each) for index, each in enumerate(arguments)
        }
        content_type, body = header_form.write_multipart(parts)
        wire["headers"].append(["Content-Type", content_type])
        wire["base64"] = base64.b64encode(body).decode()
    return _call(graph.head["function"], wire, bound)


def function_call(graph: Graph, stage_id: str, bound: Collection[str]) -> Call:
    stage = graph.stage(stage_id)
    request = stage["request"]
    wire = Wire(method=request["method"], headers=request["headers"])
    if "blob" in request:
        blob = graph.blob(request["blob"])
        wire["base64"] = blob["base64"]
        if all(name.lower() != "content-type" for name, _ in request["headers"]):
            wire["headers"] = [*request["headers"], ["Content-Type", blob["contentType"]]]
    return _call(stage["function"], wire, bound)


def closure_result(graph: Graph, outcome: Success | Failure) -> Result:
    """What the closure returned or threw, or else a platform error. A blob that it brings is stored."""
    if isinstance(outcome, Failure):
        return _unanswered(outcome, data.STAGE_TIMEOUT, data.STAGE_FAILED)
    status, body = outcome.value["status"], base64.b64decode(outcome.value["base64"])
    if status >= 400:
        excerpt = body[:_EXCERPT_BYTES].decode(errors="replace").strip()
        message = f"the function answered {status}{': ' if excerpt else ''}{excerpt}"
        return platform_error(
            data.STAGE_TIMEOUT if status == _GATEWAY_TIMEOUT else data.STAGE_FAILED, message
        )
    try:
        if graph.head["form"] == "json":
            return _taken(graph, _read_json_reply(body), {})
        return _taken(graph, *header_form.read_result(header_form.unwrap(body)))
    except (InvalidInput, Refused) as error:
        cause = str(error).partition("\n")[0][:500]
        return platform_error(data.INVALID_STAGE_RESPONSE, f"the closure's reply cannot be used: {cause}")


def function_result(graph: Graph, outcome: Success | Failure) -> Result:
    """The function's response, whose body is stored, or else a platform error."""
    if isinstance(outcome, Failure):
        return _unanswered(outcome, data.FUNCTION_TIMEOUT, data.FUNCTION_INVOKE_FAILED)
    status = outcome.value["status"]
    try:
        datum, blobs = header_form.with_content(
            Datum(kind="httpresp", status=status), _message(outcome.value)
        )
        return _taken(graph, Result(successful=status < 400, datum=datum), blobs)
    except (InvalidInput, Refused) as error:
        return platform_error(data.FUNCTION_INVOKE_FAILED, f"the function's reply cannot be kept: {error}")


def _call(function: str, wire: Wire, bound: Collection[str]) -> Call:
    # A redirect could lead to a URL that nobody bound.
    wire = wire | {"redirects": False, "reply": "bytes", "always": True}
    if INVOKE_BASE in bound and (function not in bound or function == INVOKE_BASE):
        function, wire["path"] = INVOKE_BASE, quote(function)
    return Call(function, None, wire=wire, at_most_once=True)


def _unanswered(failure: Failure, on_timeout: str, otherwise: str) -> Result:
    error_type = {TIMEOUT_ERROR: on_timeout, LOST_ERROR: data.STAGE_LOST}.get(failure.name, otherwise)
    return platform_error(error_type, failure.message)


def _read_json_reply(body: bytes) -> Result:
    if len(body) > json_form.MESSAGE_BYTES:
        raise InvalidInput(Problem(f"it is past the limit of {json_form.MESSAGE_BYTES:,} bytes"))
    try:
        value = load_json(body)
    except ValueError as error:
        raise InvalidInput(Problem(f"it is not JSON: {error}")) from None
    return json_form.read(_StageReply, value).result.stored()


def _message(reply: JsonObject) -> Part:
    # The body has been decompressed, and one unusable header should not lose the whole reply.
    headers = [(name, value) for name, value in reply["headers"] if name.lower() != "content-encoding"]
    return Part([pair for pair in headers if is_header(*pair)], base64.b64decode(reply["base64"]))


def _taken(graph: Graph, result: Result, blobs: Blobs) -> Result:
    graph.check(result["datum"], blobs)
    graph.store(blobs)
    return result
