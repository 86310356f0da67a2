"""The variables of the gateway's operations, and its errors."""

from typing import Annotated

from pydantic import AliasChoices, BeforeValidator, Field

from stepwell.dialects.zenaton.models import DEFAULT_ENVIRONMENT, Body, CronText, CustomId, Name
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


class Scheduled(Intended):
    """The library spells these one way for a workflow and another for a task."""

    name: Name = Field(validation_alias=AliasChoices("workflowName", "task_name"))
    custom_id: CustomId | None = Field(None, validation_alias="customId")
    canonical_name: Name | None = Field(None, validation_alias="canonicalName")
    programming_language: Name = Field(
        validation_alias=AliasChoices("programmingLanguage", "programming_language")
    )
    data: str = Field(validation_alias="properties")
    cron: CronText


class Event(Intended):
    workflow_name: Name
    input: str
    data: str | None = None
