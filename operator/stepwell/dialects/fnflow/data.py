"""Blobs, datums and results, in the one form that is stored whichever protocol brought them."""

import base64
import re
from collections.abc import Iterable, Mapping
from typing import Literal, NotRequired, TypeAlias, TypedDict

from stepwell.kernel import derive_id
from stepwell.problems import InvalidInput, Problem

OCTET_STREAM = "application/octet-stream"
METHODS = ("GET", "HEAD", "POST", "PUT", "DELETE", "OPTIONS", "PATCH")

STAGE_TIMEOUT = "stage_timeout"
STAGE_FAILED = "stage_failed"
STAGE_LOST = "stage_lost"
FUNCTION_TIMEOUT = "function_timeout"
FUNCTION_INVOKE_FAILED = "function_invoke_failed"
INVALID_STAGE_RESPONSE = "invalid_stage_response"

# These describe one hop of a message, and would be false of the next.
_FRAMING_HEADERS = frozenset(
    {"connection", "content-length", "expect", "host", "keep-alive", "te", "transfer-encoding", "upgrade"}
)
_HEADER_NAME = re.compile(r"[-!#$%&'*+.^_`|~0-9A-Za-z]+")
_NOT_IN_HEADERS = re.compile(r"[\x00-\x08\x0a-\x1f\x7f-\x9f\ud800-\udfff]")
_SHORT_TEXT_CHARACTERS = 256

Headers: TypeAlias = list[list[str]]
State: TypeAlias = Literal["succeeded", "failed", "cancelled", "killed", "unknown_state"]


class Blob(TypedDict):
    contentType: str
    length: int
    base64: str


Blobs: TypeAlias = Mapping[str, Blob]


class Datum(TypedDict):
    kind: Literal["empty", "blob", "stageref", "error", "httpreq", "httpresp", "state"]
    blob: NotRequired[str]
    """The id of the value, or of the body of an HTTP message."""
    stage: NotRequired[str]
    type: NotRequired[str]
    """Of an error or a state."""
    message: NotRequired[str]
    method: NotRequired[str]
    status: NotRequired[int]
    headers: NotRequired[Headers]


class Result(TypedDict):
    successful: bool
    datum: Datum


EMPTY = Result(successful=True, datum=Datum(kind="empty"))
FLOW_SUCCEEDED = Result(successful=True, datum=Datum(kind="state", type="succeeded"))


def platform_error(error_type: str, message: str) -> Result:
    return Result(successful=False, datum=Datum(kind="error", type=error_type, message=message))


def new_blob(content_type: str | None, content: bytes) -> tuple[str, Blob]:
    """A blob and its id. Equal blobs have one id, so a closure that many stages use is stored once."""
    content_type = short_text("Content-Type", content_type or OCTET_STREAM)
    encoded = base64.b64encode(content).decode()
    blob = Blob(contentType=content_type, length=len(content), base64=encoded)
    return derive_id(f"{content_type}\n{encoded}"), blob


def content_of(blob: Blob) -> bytes:
    return base64.b64decode(blob["base64"])


def short_text(place: str, text: str) -> str:
    """Text that is stored, and may be sent in a header. Raises InvalidInput."""
    if len(text) > _SHORT_TEXT_CHARACTERS or _NOT_IN_HEADERS.search(text):
        message = f"must be one line of up to {_SHORT_TEXT_CHARACTERS} characters"
        raise InvalidInput(Problem(message, (place,)))
    return text


def is_header(name: str, value: str) -> bool:
    return _HEADER_NAME.fullmatch(name) is not None and not _NOT_IN_HEADERS.search(value)


def kept_headers(headers: Iterable[Iterable[str]]) -> Headers:
    """Those that belong to the message itself. Raises InvalidInput for one that could not be sent on."""
    # The Java client lists each header twice.
    pairs = dict.fromkeys((name, value) for name, value in headers if name.lower() not in _FRAMING_HEADERS)
    for name, value in pairs:
        if not is_header(name, value):
            raise InvalidInput(Problem(f"the name or the value of {name[:80]!a} is not valid", ("headers",)))
    return [[name, value] for name, value in pairs]
