"""Errors as RFC 7807 problems: the standard types, and how Stepwell's own errors become them.

In a `Failure`, the name is the problem's type and the details are the whole problem.
"""

from dataclasses import replace

from stepwell.dialects.serverless.schemas import SCHEMA_ERROR
from stepwell.dialects.serverless.v10.expressions import template
from stepwell.dialects.serverless.v10.sites import NOTHING, Site
from stepwell.kernel import LIMIT_ERROR, TIMEOUT_ERROR, Do, Failure, Node, Scope
from stepwell.limits import KIB
from stepwell.problems import Fault
from stepwell.values import Json, JsonObject, as_text

_TYPES = "https://serverlessworkflow.io/spec/1.0.0/errors/"
# The conformance kit, and files from before the release, spell the same types this way.
_EARLIER_TYPES = "https://serverlessworkflow.io/dsl/errors/types/"

# The type is the error's name, which goes whole into logs and spans.
_TYPE_CHARACTERS = 2 * KIB

_STATUSES = {
    "configuration": 400,
    "validation": 400,
    "expression": 400,
    "authentication": 401,
    "authorization": 403,
    "timeout": 408,
    "communication": 500,
    "runtime": 500,
}
_KINDS = {
    "AuthenticationFailed": "authentication",
    "ExpressionError": "expression",
    "FunctionNotBound": "configuration",
    "InvalidRequest": "configuration",
    "JobInvalid": "configuration",
    "JobRefused": "authorization",
    "SecretUnavailable": "authorization",
    "WorkflowNotFound": "configuration",
    SCHEMA_ERROR: "validation",
    TIMEOUT_ERROR: "timeout",
}


def standard(kind: str, title: str, detail: str, more: JsonObject) -> Failure:
    """An error of a standard type. The task that it happens in adds `instance`."""
    return _failure(
        {"type": _TYPES + kind, "status": _STATUSES[kind], "title": title, "detail": detail} | more
    )


def as_problem(failure: Failure, otherwise: str = "runtime") -> Failure:
    """Stepwell's name for the error becomes the title, so that `catch` can still tell one from another."""
    if failure.details.get("type") == failure.name:
        return failure
    return standard(_KINDS.get(failure.name, otherwise), failure.name, failure.message, failure.details)


def located(failure: Failure, reference: str) -> Failure:
    failure = as_problem(failure)
    if "instance" in failure.details:
        return failure
    return replace(failure, details=failure.details | {"instance": reference})


def matches(problem: JsonObject, wanted: JsonObject) -> bool:
    return all(_canonical(problem.get(key)) == _canonical(value) for key, value in wanted.items())


def raising(site: Site) -> Node:
    if (found := site.at("raise", "error").reused("errors", "error")) is None:
        return NOTHING
    read = template(found)

    def fail(data: Json, here: Scope) -> Failure:
        fields = {key: value for key, value in read(data, here).items() if value is not None}
        texts = {key: value if key == "status" else as_text(value) for key, value in fields.items()}
        if len(texts.get("type", "")) > _TYPE_CHARACTERS:
            raise Fault(LIMIT_ERROR, f"the error's type is past the limit of {_TYPE_CHARACTERS:,} characters")
        return _failure({"type": f"{_TYPES}runtime"} | texts)

    return Do(fail)


def _failure(problem: JsonObject) -> Failure:
    message = problem.get("detail") or problem.get("title") or f"status {problem['status']}"
    return Failure(problem["type"], message, problem)


def _canonical(value: Json) -> Json:
    return value.replace(_EARLIER_TYPES, _TYPES) if isinstance(value, str) else value
