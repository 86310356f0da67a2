"""Function definitions, each as a way to invoke it."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import TypeAlias

from stepwell.dialects.programs import Definition
from stepwell.dialects.serverless.openapi import Operations
from stepwell.dialects.serverless.v08 import graphql, rest
from stepwell.dialects.serverless.v08.auth import credentials
from stepwell.dialects.serverless.v08.declarations import Function
from stepwell.dialects.serverless.v08.expressions import Expressions, kind_of
from stepwell.dialects.serverless.v08.models import FunctionRef
from stepwell.dialects.serverless.v08.state_models import Workflow
from stepwell.documents.references import is_web
from stepwell.kernel import Call, Outcome, Remark, Scope, Success
from stepwell.limits import LOG_CHARACTERS
from stepwell.problems import Fault, Location, Problem, suggest
from stepwell.values import Json, JsonObject, as_text

Invoke: TypeAlias = Callable[[Json, Scope], Call | Success]
"""From an action's data, to a call or else to the result itself."""

_Request: TypeAlias = Callable[[JsonObject, str], Call]
"""From the arguments and the selection set."""

_NOT_RUN = {"rpc": "gRPC", "asyncapi": "AsyncAPI", "odata": "OData"}
_LOG_LEVELS = ("trace", "debug", "info", "warn", "error")


@dataclass(frozen=True, slots=True)
class Callee:
    definition: Function
    request: _Request | None = None
    """None hands the arguments to a binding."""
    request_with_data: Callable[[Json], Call] | None = None
    """In place of `request`, where nothing selects the arguments."""
    log_level: str | None = None
    is_expression: bool = False
    finish: Callable[[Json], Outcome] = Success


class Functions:
    """Collects what is wrong with the definitions, and what they need."""

    def __init__(
        self,
        workflow: Workflow,
        expressions: Expressions,
        definition: Definition,
        called: Collection[str],
    ) -> None:
        self.operations = Operations(definition.assets)
        self.problems: list[Problem] = []
        self.unbound: dict[str, Problem] = {}
        self._expressions, self._bound, self._called = expressions, definition.bound, called
        auths = {auth.name: auth for auth in workflow.auth}
        self._credentials = cache(lambda name: credentials(auths[name], expressions))
        self._callees = {
            each.name: self._callee(each, index) for index, each in enumerate(workflow.functions)
        }

    def finisher(self, ref: FunctionRef) -> Callable[[Json], Outcome]:
        """What makes the action's result of the call's."""
        return self._callees[ref.ref_name].finish

    def invoker(self, ref: FunctionRef, *, passes_data: bool, timed: bool) -> Invoke:
        """With `passes_data`, a reference with no arguments hands on the action's data, whatever its type."""
        callee = self._callees[ref.ref_name]
        function, given = callee.definition, ref.arguments
        read = self._expressions.payload({} if given is None else given)
        with_data = None if given is not None or passes_data else callee.request_with_data
        if given is None and (passes_data or function.type in ("expression", "custom")):
            read = self._expressions.filter(None)
        if callee.is_expression:
            evaluate = self._expressions.function(function.name)
            return lambda data, here: Success(evaluate(read(data, here), here))
        if callee.log_level is not None:
            return lambda data, here: _log(f"log:{callee.log_level}", read(data, here), here)
        selection = self._expressions.text(ref.selection_set or "", graphql.literal)
        authorize = self._credentials(function.auth_ref) if function.auth_ref else None

        def call(data: Json, here: Scope) -> Call:
            arguments = read(data, here)
            if callee.request is None:
                return Call(function.name, arguments, None, function.metadata, timed)
            if with_data is not None:
                made = with_data(arguments)
            else:
                made = callee.request(_as_object(arguments, function), as_text(selection(data, here)))
            assert made.wire is not None
            wire = made.wire | {"auth": authorize(data, here)} if authorize else made.wire
            return replace(made, metadata=function.metadata, timed=timed, wire=wire)

        return call

    def _callee(self, function: Function, index: int) -> Callee:
        location = ("functions", index)
        try:
            callee = self._read(function, location)
        except ValueError as error:
            self.problems.append(Problem(str(error), (*location, "operation")))
            return Callee(function)
        if function.auth_ref is not None and callee.request is None:
            if function.name in self._bound:
                message = "the function is bound, so the binding's own auth is sent, and this is not"
                self.problems.append(Problem(message, (*location, "authRef"), warning=True))
            elif callee.is_expression or callee.log_level:
                message = "this has no effect: the function calls no service"
                self.problems.append(Problem(message, (*location, "authRef"), warning=True))
        return callee

    def _read(self, function: Function, location: Location) -> Callee:
        """A binding replaces what the definition says, but for what only lacks a URL. Raises ValueError."""
        name, operation, is_bound = function.name, function.operation, function.name in self._bound
        if function.type == "graphql":
            field = graphql.Field.parse(operation)
            if not is_web(field.url):
                self._needs_binding(name, "has no http(s) URL", location)
            return Callee(function, lambda *given: field.call(name, *given), finish=graphql.outcome_of)
        if function.type == "custom" and operation.startswith("rest:"):
            return self._custom_rest(function, location)
        if is_bound:
            return Callee(function)
        if function.type == "expression":
            return Callee(function, is_expression=True)
        if function.type in _NOT_RUN:
            message = (
                f'{_NOT_RUN[function.type]} functions (type "{function.type}") are not run. '
                f'Bind "{name}" to an HTTP call or a Job in spec.functions.'
            )
            self.problems.append(Problem(message, (*location, "type")))
        elif function.type == "rest" and operation:
            return self._openapi(function, location)
        elif operation.partition(":")[0] == "sysout":
            return Callee(function, log_level=_log_level(operation))
        else:
            self._needs_binding(name, "is of a custom kind" if operation else "has no operation", location)
        return Callee(function)

    def _custom_rest(self, function: Function, location: Location) -> Callee:
        request = rest.Request.parse(function.operation)
        if not request.operation.url:
            self._needs_binding(function.name, "has a path and no host", location)
        elif function.name in self._bound:
            return Callee(function)
        return Callee(
            function,
            lambda arguments, _: request.call(function.name, arguments),
            partial(request.call_with_data, function.name),
        )

    def _openapi(self, function: Function, location: Location) -> Callee:
        uri, _, operation_id = function.operation.rpartition("#")
        if not (uri and operation_id):
            raise ValueError(
                "expected an OpenAPI document and an operation, like specs/shop.yaml#getOrder. "
                "For a bare URL, write type: custom and rest:METHOD:URL."
            )
        if function.name not in self._called:
            return Callee(function)
        found = self.operations.find(uri, operation_id, (*location, "operation"), needs_server=False)
        if found is not None and found.url:
            return Callee(function, lambda arguments, _: found.call(function.name, arguments))
        if found is not None:
            # SonataFlow has the server in its own settings, so many of its documents name none.
            cause = f"is {found.method} {found.path} in a document that names no server"
            self._needs_binding(function.name, cause, location)
        return Callee(function)

    def _needs_binding(self, name: str, cause: str, location: Location) -> None:
        message = f'the function "{name}" {cause}, so it needs a binding in spec.functions'
        self.unbound[name] = Problem(message, location, warning=True)


def _log_level(operation: str) -> str:
    if (level := operation.partition(":")[2].lower() or "info") not in _LOG_LEVELS:
        raise ValueError(f'unknown log level "{level}". {suggest(level, _LOG_LEVELS, "levels")}')
    return level


def _log(topic: str, arguments: Json, here: Scope) -> Success:
    is_message = isinstance(arguments, dict) and arguments.keys() == {"message"}
    text = as_text(arguments["message"] if is_message else arguments)
    if len(text) > LOG_CHARACTERS:
        text = f"{text[:LOG_CHARACTERS]}... [cut from {len(text):,} characters]"
    here.trace(Remark(here.path, here.now, topic, text))
    return Success()


def _as_object(arguments: Json, function: Function) -> JsonObject:
    if not isinstance(arguments, dict):
        message = f'the arguments of "{function.name}" must be an object, not {kind_of(arguments)}'
        raise Fault("InvalidRequest", message)
    return arguments
