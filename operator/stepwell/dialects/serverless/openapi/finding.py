"""Finding an operation by its id, for a definition that is being compiled."""

from collections.abc import Mapping

from stepwell.dialects.serverless.openapi.errors import MissingDocument, OpenApiError
from stepwell.dialects.serverless.openapi.operations import Operation
from stepwell.dialects.serverless.openapi.parts import Part, read_root
from stepwell.dialects.serverless.openapi.reading import read_operation
from stepwell.problems import Location, Problem, suggest

_METHODS = ("get", "put", "post", "delete", "options", "head", "patch", "trace")
_NO_SERVER = "it names no http or https server. Give the server's whole URL there, or bind the function."


class Operations:
    """Finds the operations of one definition, and collects what is missing or wrong."""

    def __init__(self, assets: Mapping[str, str]) -> None:
        self.missing: dict[str, Problem] = {}
        """For `Program.missing_assets`. They are warnings, since a binding can stand in for a document."""
        self.problems: list[Problem] = []
        self._assets = assets

    def find(
        self, uri: str, operation_id: str, location: Location, *, needs_server: bool = True
    ) -> Operation | None:
        """None if it has added to `missing` or to `problems`, and the definition then does not run."""
        try:
            root = read_root(self._assets, uri)
            found = _find(root, operation_id)
            if found.url or not needs_server:
                return found
            raise root.error(_NO_SERVER)
        except MissingDocument as error:
            self.missing.setdefault(error.uri, Problem(error.message, location, warning=True))
        except OpenApiError as error:
            self.problems.append(Problem(error.message, location))
        return None


def _find(root: Part, operation_id: str) -> Operation:
    if not (isinstance(root.value, dict) and root.value.keys() & {"openapi", "swagger"}):
        raise root.error('this is no OpenAPI document: it has neither "openapi" nor "swagger"')
    known = []
    paths = [(path, item) for path, item in root["paths"].members().items() if path.startswith("/")]
    # Those in other files come last, so that such a file is needed only if it may have the operation.
    for path, written in sorted(paths, key=lambda each: each[1]["$ref"].value is not None):
        item = written.resolved()
        for method in _METHODS:
            operation = item[method].resolved()
            if (found := operation["operationId"].value) is None:
                continue
            if str(found) == operation_id:
                return read_operation(root, path, item, method, operation)
            known.append(str(found))
    hint = suggest(operation_id, known, "operations")
    raise OpenApiError(f'{root.uri} has no operation "{operation_id}". {hint}')
