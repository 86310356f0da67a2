"""The variables of the gateway's operations, and its errors."""

from typing import Annotated

from pydantic import BeforeValidator

from stepwell.dialects.zenaton.models import DEFAULT_ENVIRONMENT, Body, CustomId, Name
from stepwell.kernel import derive_id
from stepwell.values import JsonObject


class Declined(Exception):
    """Clients are told with the status 200, and read the `type`."""

    def __init__(self, kind: str, message: str) -> None:
        super().__init__(message)
        self.kind = kind


class Request(Body):
    query: str
    variables: JsonObject


class Addressed(Body):
    name: Name
    custom_id: CustomId | None = None
    environment_name: Annotated[Name, BeforeValidator(lambda name: name or DEFAULT_ENVIRONMENT)] = (
        DEFAULT_ENVIRONMENT
    )


class Intended(Addressed):
    intent_id: Name

    @property
    def intent(self) -> str:
        return derive_id(self.intent_id)


class Dispatch(Intended):
    programming_language: Name
    data: str
    canonical_name: Name | None = None


class Event(Intended):
    workflow_name: Name
    input: str
    data: str | None = None
