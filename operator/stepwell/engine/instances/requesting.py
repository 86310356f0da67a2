"""Starting an instance that a user asks for, once however often the request is repeated."""

import json
import secrets
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import TypeAlias

from stepwell.dialects.registry import PROTOCOLS
from stepwell.documents.models import parse
from stepwell.engine.conditions import current_status
from stepwell.engine.instances.control import read_payload, start_instance
from stepwell.engine.instances.reading import unknown_workflow
from stepwell.engine.instances.views import survives
from stepwell.engine.store import AlreadyExists, Conflict, Kind, Store
from stepwell.kernel import derive_id
from stepwell.limits import NESTING_LEVELS
from stepwell.problems import InvalidInput, Problem
from stepwell.resources.base import Model
from stepwell.resources.names import WORKFLOW_LABEL, is_name, label_value, slug, suffixed
from stepwell.values import Json, JsonObject, dump_json, nests_deeper_than


class Start(Model):
    workflow: str
    input: Json = None
    name: str | None = None
    expect: list[str] | None = None

    @property
    def options(self) -> JsonObject:
        return {} if self.expect is None else {"expect": self.expect}


Create: TypeAlias = Callable[[Store, str, str, Start], Awaitable[JsonObject]]


def parse_start(body: Json) -> Start:
    """Raises InvalidInput."""
    if nests_deeper_than(body, NESTING_LEVELS + 1):
        raise InvalidInput(Problem(f"is nested more than {NESTING_LEVELS} levels deep", ("input",)))
    asked = parse(Start, body)
    if asked.name is not None and not is_name(asked.name):
        example = slug(asked.name) or "order-17"
        rule = 'lower-case letters, digits, "-" and ".", with a letter or digit at each end'
        raise InvalidInput(Problem(f'must be up to 253 {rule}, such as "{example}"', ("name",)))
    return asked if asked.input is not None else asked.model_copy(update={"input": {}})


async def create_as_stepwell(store: Store, namespace: str, name: str, asked: Start) -> JsonObject:
    """With the input packed into `spec.origin`, exact and of any size."""
    return await start_instance(store, namespace, asked.workflow, name, asked.input, **asked.options)


async def create_as_user(store: Store, namespace: str, name: str, asked: Start) -> JsonObject:
    """With the input in `spec.input`, since the admission policy keeps `spec.origin` for Stepwell."""
    if not survives(asked.input):
        cause = "has an integer past 64 bits or half of a surrogate pair, which the API server would change"
        raise InvalidInput(Problem(f"{cause}. Give it as text, or start through the gateway.", ("input",)))
    head = Kind.INSTANCE.new(namespace, name, labels={WORKFLOW_LABEL: label_value(asked.workflow)})
    spec = {"workflow": asked.workflow, "input": asked.input, **asked.options}
    return await store.create(Kind.INSTANCE, head | {"spec": spec})


async def start_once(
    store: Store, namespace: str, asked: Start, create: Create, idempotency_key: str | None = None
) -> tuple[JsonObject, bool]:
    """The instance, and whether it is new. Raises `NotFound`, or `Conflict` if another has the name."""
    name = asked.name or _generate_name(asked.workflow, idempotency_key)
    workflow = is_name(asked.workflow) and await store.get(Kind.WORKFLOW, namespace, asked.workflow)
    if workflow:
        _check_language(asked, workflow["spec"].get("language") or current_status(workflow).get("language"))
        with suppress(AlreadyExists):
            return await create(store, namespace, name, asked), True
    # An instance outlives its Workflow, so a repeat is recognised even if that has gone since.
    earlier = await store.get(Kind.INSTANCE, namespace, name)
    if earlier is not None and await _is_repeat(store, earlier, asked):
        return earlier, False
    if not workflow:
        raise await unknown_workflow(store, namespace, asked.workflow)
    choice = "name" if asked.name else "Idempotency-Key"
    raise Conflict(f'The instance "{name}" was started by a different request. Use another {choice}.')


def _check_language(asked: Start, language: str | None) -> None:
    """Raises InvalidInput for a start that could only fail, or that would be ignored in part.

    The language is None while it has yet to be detected.
    """
    if language in PROTOCOLS:
        raise InvalidInput(
            Problem(f'"{asked.workflow}" is in {language}, whose own clients start its instances')
        )
    if asked.expect and language is not None and (cause := why_not_expect(asked.workflow, language)):
        raise InvalidInput(Problem(cause, ("expect",)))


def why_not_expect(workflow: str, language: str) -> str | None:
    return None if language == "flowed" else f'is only for Flowed, and "{workflow}" is in {language}'


def _generate_name(workflow: str, idempotency_key: str | None) -> str:
    return suffixed(workflow, derive_id(dump_json([workflow, idempotency_key or secrets.token_hex()])))


async def _is_repeat(store: Store, instance: JsonObject, asked: Start) -> bool:
    if (instance["spec"].get("workflow"), instance["spec"].get("expect")) != (asked.workflow, asked.expect):
        return False
    earlier = (await read_payload(store, instance)).input
    # As text, since Python holds that 1 equals true. A client may well order its keys anew.
    return json.dumps(earlier, sort_keys=True) == json.dumps(asked.input, sort_keys=True)
