"""Finding instances by the name and id that their own code gives them."""

from dataclasses import dataclass

from stepwell.dialects.zenaton.models import LANGUAGE, Start, id_label
from stepwell.documents.models import parse
from stepwell.engine.instances.control import read_payload
from stepwell.engine.store import Kind, Store, version_of
from stepwell.problems import InvalidInput
from stepwell.resources.instances import FINAL_PHASES
from stepwell.resources.names import Ref, is_name
from stepwell.values import JsonObject
from stepwell.web.zenaton.operations import Addressed, Declined

STEERED = "stepwell.dev/zenaton-intents"
"""The annotation with the intents of the latest pauses, resumes and kills."""
FORWARDED = "stepwell.dev/zenaton-forwarded"
"""The one with those of the latest events that went as CloudEvents."""

_INTENTS_KEPT = 32


@dataclass(frozen=True, slots=True)
class Found:
    document: JsonObject
    start: Start

    @property
    def ref(self) -> Ref:
        return Ref.of(self.document)

    @property
    def is_live(self) -> bool:
        phase = self.document.get("status", {}).get("phase")
        return phase not in FINAL_PHASES and not self.document["spec"].get("cancel")

    def intents(self, annotation: str) -> list[str]:
        return str(self.document["metadata"].get("annotations", {}).get(annotation, "")).split()

    def noting(self, annotation: str, intent: str) -> JsonObject:
        return {annotation: " ".join([*self.intents(annotation), intent][-_INTENTS_KEPT:])}


async def find_all(store: Store, namespace: str, workflow: str, asked: Addressed) -> list[Found]:
    """An id is used again once its instance has ended. The live one comes first, and then the latest."""
    if asked.custom_id is None:
        return []
    documents = await store.find(Kind.INSTANCE, namespace, id_label(asked.environment_name, asked.custom_id))
    if is_name(asked.custom_id) and (named := await store.get(Kind.INSTANCE, namespace, asked.custom_id)):
        documents.append(named)
    found = [
        Found(each, start)
        for each in documents
        if (start := await _start_of(store, each))
        if workflow in start.names and start.environment == asked.environment_name
    ]
    return sorted(found, key=_recency, reverse=True)


def live_one(found: list[Found], workflow: str, asked: Addressed) -> Found:
    if not (found and found[0].is_live):
        raise not_found(workflow, asked, "running ")
    return found[0]


def not_found(workflow: str, asked: Addressed, state: str = "") -> Declined:
    place = f"in the environment {asked.environment_name}"
    return Declined("NOT_FOUND", f'No {state}instance of {workflow} has the id "{asked.custom_id}" {place}.')


def _recency(found: Found) -> tuple[bool, str, int]:
    return found.is_live, found.document["metadata"]["creationTimestamp"], version_of(found.document)


async def _start_of(store: Store, document: JsonObject) -> Start | None:
    if document["spec"].get("language") != LANGUAGE:
        return None
    try:
        return parse(Start, (await read_payload(store, document)).input)
    except InvalidInput:
        return None
