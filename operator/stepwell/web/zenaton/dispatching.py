"""Starting a workflow, a task or a schedule, once for each intent, and one at a time for each id."""

from itertools import count
from typing import Literal

from stepwell.dialects.zenaton.models import LANGUAGE, Start
from stepwell.engine.instances.control import Payload, create_instance
from stepwell.engine.store import Kind, Store
from stepwell.kernel import derive_id
from stepwell.resources.names import slug, suffixed
from stepwell.values import JsonObject, dump_json
from stepwell.web.zenaton.lookup import Found, find_all
from stepwell.web.zenaton.operations import Declined, Dispatch, Scheduled

_INTENT_LABEL = "stepwell.dev/zenaton-intent"


async def dispatch(store: Store, namespace: str, kind: Literal["workflow", "task"], asked: Dispatch) -> str:
    """Gives the instance's name."""
    family = asked.canonical_name or asked.name
    if asked.custom_id is None:
        name = suffixed(family, asked.intent)
        await _create(store, namespace, name, _start(kind, asked, name), asked.intent)
        return name
    earlier = await find_all(store, namespace, family, asked)
    if repeat := next((each for each in earlier if _intent_of(each) == asked.intent), None):
        return repeat.ref.name
    # Requests that race choose the same name, which is the first that no ended instance has.
    key, taken = [asked.environment_name, family, asked.custom_id], {each.ref.name for each in earlier}
    names = (suffixed(family, derive_id(dump_json([*key, turn]))) for turn in count())
    rival = next((each for each in earlier if each.is_live), None)
    if rival is None:
        name, start = next(each for each in names if each not in taken), _start(kind, asked, asked.custom_id)
        rival = Found(await _create(store, namespace, name, start, asked.intent), start)
    if _intent_of(rival) != asked.intent:
        message = f'{family} is already running with the id "{asked.custom_id}", as {rival.ref.name}.'
        raise Declined("ALREADY_EXISTS", message)
    return rival.ref.name


async def schedule(store: Store, namespace: str, kind: Literal["workflow", "task"], asked: Scheduled) -> str:
    """Gives the name of the schedule's own instance."""
    name = suffixed(f"{asked.name}-schedule", asked.intent)
    # Unlike `dispatch`, it names a class that has no Version as its own canonical name.
    version = None if asked.canonical_name == asked.name else asked.canonical_name
    start = _start(kind, asked, asked.custom_id).model_copy(
        update={"cron": asked.cron, "canonical_name": version}
    )
    await _create(store, namespace, name, start, asked.intent)
    return name


def _start(kind: Literal["workflow", "task"], asked: Dispatch | Scheduled, custom_id: str | None) -> Start:
    return Start(
        name=asked.name,
        type=kind,
        properties=asked.data,
        id=custom_id,
        canonical_name=asked.canonical_name,
        environment=asked.environment_name,
        programming_language=asked.programming_language.lower(),
    )


async def _create(store: Store, namespace: str, name: str, start: Start, intent: str) -> JsonObject:
    payload = Payload(start.model_dump(by_alias=True, exclude_none=True))
    labels = start.labels | {_INTENT_LABEL: intent}
    # A schedule never ends, so a Workflow's deadline would fail it and its queue would lose a place.
    workflow = "" if start.cron else await _governing_workflow(store, namespace, start.names[-1])
    document, _ = await create_instance(
        store, namespace, name, workflow, {"kind": "Request"}, payload, labels=labels, language=LANGUAGE
    )
    return document


async def _governing_workflow(store: Store, namespace: str, class_name: str) -> str:
    """The Workflow that sets the retention, deadline and queue of a class, if it has one."""
    name = slug(class_name)
    workflow = await store.get(Kind.WORKFLOW, namespace, name) if name else None
    return name if workflow and workflow["spec"].get("language") == LANGUAGE else ""


def _intent_of(found: Found) -> str:
    return str(found.document["metadata"].get("labels", {}).get(_INTENT_LABEL, ""))
