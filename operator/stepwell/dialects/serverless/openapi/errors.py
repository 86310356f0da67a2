"""What can be wrong with a document, or with the arguments of one of its operations."""

from stepwell.problems import Fault


class OpenApiError(Fault):
    def __init__(self, message: str) -> None:
        super().__init__("InvalidRequest", message)


class MissingDocument(OpenApiError):
    def __init__(self, uri: str) -> None:
        super().__init__(f'the OpenAPI document "{uri}" was not found')
        self.uri = uri
