"""From a reply to an outcome."""

import base64
import codecs
import json
import re
from contextlib import suppress

from stepwell import limits
from stepwell.engine.http.client import Reply
from stepwell.engine.redaction import Redactor
from stepwell.kernel import FUNCTION_ERROR, LIMIT_ERROR, Failure, Outcome, Success
from stepwell.values import Json, as_text, load_json, nests_deeper_than

ERROR_BODY_CHARACTERS = 4 * limits.KIB
"""An error is copied into status, Events and logs."""

_MESSAGE_CHARACTERS = 1 * limits.KIB
_NAME_CHARACTERS = 256

_CHARSET = re.compile(r';\s*charset\s*=\s*"?([-\w.:]+)', re.IGNORECASE)
_TEXT_TYPE = re.compile(r"|text/.*|.*[/+-](xml|yaml|ndjson|javascript|urlencoded)")
_JSON_CONTAINER = re.compile(r"\s*[\[{]")
_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)
# Python takes these names, but they are not character sets, and some take quadratic time.
_NOT_CHARSETS = frozenset({"idna", "punycode", "raw-unicode-escape", "undefined", "unicode-escape"})


class _TooDeep(ValueError):
    pass


def outcome_of(reply: Reply, redactor: Redactor) -> Outcome:
    if not reply.ok:
        return _failure(reply, redactor)
    try:
        return Success(_result(reply, redactor))
    except _TooDeep:
        limit = f"the limit of {limits.NESTING_LEVELS} levels"
        return Failure(LIMIT_ERROR, redactor.text(f"{reply.summary} with JSON nested deeper than {limit}."))
    except ValueError as error:
        message = redactor.text(f"{reply.summary} with broken JSON: {_place_and_cause(error)}.")
        body = _clip(redactor.text(_text(reply, "replace")), ERROR_BODY_CHARACTERS)
        return Failure(FUNCTION_ERROR, message, {"status": reply.status, "body": body})


def content_of(reply: Reply, redactor: Redactor) -> Json:
    """The body as a result would have it, or else as text."""
    with suppress(ValueError):
        if reply.complete:
            return _result(reply, redactor)
    text = _text(reply, "replace")
    return redactor.text(text) if reply.complete else redactor.beginning(text)


def _result(reply: Reply, redactor: Redactor) -> Json:
    """Raises ValueError."""
    if not reply.body:
        return None
    media_type = reply.content_type.partition(";")[0].strip().lower()
    if media_type.endswith(("/json", "+json")):
        text = _text(reply)
        return redactor.value(_parse(text)) if text.strip() else None
    if _TEXT_TYPE.fullmatch(media_type) or _CHARSET.search(reply.content_type):
        try:
            return redactor.value(_json_or_text(_text(reply)))
        except UnicodeError:
            pass  # Not the text that it claims to be: base64 loses none of it.
    return {
        "contentType": redactor.text(media_type) or "application/octet-stream",
        "base64": base64.b64encode(redactor.binary(reply.body)).decode(),
    }


def _failure(reply: Reply, redactor: Redactor) -> Failure:
    text = _text(reply, "replace")
    try:
        body = redactor.value(_parse(text))
    except ValueError:
        body = (redactor.text(text) if reply.complete else redactor.beginning(text)) or None
    name = _text_member(body, "name", _NAME_CHARACTERS) or FUNCTION_ERROR
    message = _text_member(body, "message", _MESSAGE_CHARACTERS) or redactor.text(f"{reply.summary}.")
    # Only after redaction, or the cut could leave the first half of a secret.
    if len(written := as_text(body)) > ERROR_BODY_CHARACTERS:
        body = _clip(written, ERROR_BODY_CHARACTERS)
    return Failure(name, message, {"status": reply.status, "body": body})


def _text_member(body: Json, name: str, characters: int) -> str | None:
    member = body.get(name) if isinstance(body, dict) else None
    return _clip(member, characters) if isinstance(member, str) and member.strip() else None


def _clip(text: str, characters: int) -> str:
    return text if len(text) <= characters else f"{text[: characters - 3]}..."


def _text(reply: Reply, errors: str = "strict") -> str:
    """A byte order mark outranks the declared charset, as it does in browsers."""
    declared = _CHARSET.search(reply.content_type)
    if declared and not reply.body.startswith(_MARKS):
        try:
            if codecs.lookup(declared[1]).name not in _NOT_CHARSETS:
                return reply.body.decode(declared[1], errors)
        except LookupError:
            pass  # A misspelt charset is nearly always UTF-8.
    return reply.body.decode(json.detect_encoding(reply.body), errors)


def _json_or_text(text: str) -> Json:
    """Many services send JSON as text. A bare `007` or `true` is not taken for it."""
    try:
        return _parse(text) if _JSON_CONTAINER.match(text) else text
    except _TooDeep:
        raise
    except ValueError:
        return text


def _parse(text: str) -> Json:
    try:
        value = load_json(text)
    except ValueError as error:
        if isinstance(error.__context__, RecursionError):
            raise _TooDeep from None
        raise
    could_be_deep = text.count("[") + text.count("{") > limits.NESTING_LEVELS
    if could_be_deep and nests_deeper_than(value, limits.NESTING_LEVELS):
        raise _TooDeep
    return value


def _place_and_cause(error: ValueError) -> str:
    match error:
        case json.JSONDecodeError():
            return f"line {error.lineno}, column {error.colno}: {error.msg.removesuffix(' at')}"
        case UnicodeDecodeError():
            return f"byte {error.start + 1} is not {error.encoding}"
        case _:
            return str(error).partition(";")[0]
