"""Exceptions of the user's code, on their way to the server and back into `on_failure`."""

import traceback

from stepwell.limits import KIB
from stepwell.values import JsonObject, load_json
from stepwell.worker.classes import Classes

_TEXT_LENGTH = 8 * KIB


def describe(error: BaseException) -> JsonObject:
    trace = "".join(traceback.format_exception(error))
    return {
        "name": type(error).__name__,
        "message": _sendable(_message_of(error)[:_TEXT_LENGTH]),
        "stacktrace": _sendable(trace[-_TEXT_LENGTH:]),
    }


def revive(classes: Classes, name: str, described: str) -> BaseException:
    """An exception of the same class, whose only argument is the message."""
    kind: type[BaseException] = classes.or_stand_in(name, BaseException)
    message = load_json(described)["message"]
    # These cannot be made or shown without their own arguments.
    if issubclass(kind, BaseExceptionGroup | UnicodeError):
        kind = type(name, (ValueError if issubclass(kind, ValueError) else Exception,), {})
    error = kind.__new__(kind)
    error.args = (message,)
    return error


def _message_of(error: BaseException) -> str:
    try:
        return str(error)
    except Exception:
        return "its __str__ raised"


def _sendable(text: str) -> str:
    """File names, for one, may hold half of a surrogate pair."""
    return text.encode(errors="backslashreplace").decode()
