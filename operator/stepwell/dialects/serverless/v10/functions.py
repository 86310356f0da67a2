"""Where a function that `call` names is defined: in `use.functions`, at a URL or in a catalog."""

import re
from dataclasses import dataclass, replace

from stepwell.dialects.serverless.v10.calls import BUILT_IN
from stepwell.dialects.serverless.v10.expressions import Read
from stepwell.dialects.serverless.v10.resources import address, read_document
from stepwell.dialects.serverless.v10.sites import Site
from stepwell.documents.references import is_web
from stepwell.kernel import Reply, Scope, Wrapper
from stepwell.problems import suggest
from stepwell.values import Json

_CATALOGED = re.compile(r"(?P<name>[\w.-]+):(?P<version>[\w.+-]+)@(?P<catalog>[\w.-]+)")
_GITHUB = re.compile(r"https://github\.com/([^/]+/[^/]+)(?:/(?:tree|blob)/([^/]+))?(/.*)")
_GITLAB = re.compile(r"\A(https://gitlab\.com/.+/-/)(?:tree|blob)/")


@dataclass(eq=False)
class FunctionCall(Wrapper):
    """Runs a function's task, with the caller's `with` as its input."""

    parameters: Read

    def start(self, value: Json, here: Scope) -> Reply:
        here.spawn("body", self.parameters(value, here))
        return None


def find_function(call: Site) -> Site | None:
    """The definition of the function that is named here. None if it is wrong, or its file is yet to come."""
    name, defined = call.value, call.used("functions")
    if name in defined:
        return call.top("use", "functions", name)
    if cataloged := _CATALOGED.fullmatch(name):
        uri = _in_catalog(call, **cataloged.groupdict())
    elif is_web(uri := name):
        uri = name if name.endswith((".yaml", ".yml", ".json")) else f"{name.rstrip('/')}/function.yaml"
    else:
        choices = suggest(name, [*defined, *BUILT_IN], "functions")
        call.refuse(
            f'unknown function "{name}". {choices} Define it in use.functions, or bind it in spec.functions.'
        )
        return None
    document = uri and read_document(call, _raw(uri), "function")
    return replace(call, document=document, location=()) if document else None


def _in_catalog(call: Site, name: str, version: str, catalog: str) -> str | None:
    if catalog in (known := call.used("catalogs")):
        root = address(call.top("use", "catalogs", catalog))
        return root and f"{root.rstrip('/')}/functions/{name}/{version}/function.yaml"
    if catalog == "default":
        call.not_run("a default catalog", f"Define it in use.catalogs. Or: {call.way_round(call.value)}")
    else:
        call.refuse(f'unknown catalog "{catalog}". {suggest(catalog, known, "catalogs")}')
    return None


def _raw(uri: str) -> str:
    """The file itself, where the URI is that of a repository's page about it."""
    if page := _GITHUB.fullmatch(uri):
        return f"https://raw.githubusercontent.com/{page[1]}/{page[2] or 'HEAD'}{page[3]}"
    return _GITLAB.sub(r"\1raw/", uri)
