"""URI templates: `{name}` stands for a member of the task's input."""

import re
from urllib.parse import quote

from stepwell.dialects.serverless.openapi.sizes import PLACEHOLDER, filler
from stepwell.dialects.serverless.v10.expressions import kind
from stepwell.dialects.serverless.v10.sites import Site
from stepwell.expressions.errors import EvaluationError
from stepwell.values import Json, JsonObject, as_text

INVALID_REQUEST = "InvalidRequest"

_NO_NAME = re.compile(r'^[\s+#./;?&$]|[,*"]|:[0-9]+$')


def check_template(site: Site) -> None:
    """Any other braces would name no member, and so vanish from the URI."""
    for name in PLACEHOLDER.findall(site.value):
        if _NO_NAME.search(name):
            way_round = 'Use a plain {name}, "query", or one expression for the whole URI.'
            site.not_run(f"{{{name}}} in a URI template", way_round)


def expand(template: str, data: Json) -> str:
    texts = {name: _text(name, value) for name, value in values_in(template, data).items()}
    uri = filler({name: quote(text, safe="", errors="replace") for name, text in texts.items()})(template)
    # No encoding protects these: servers read %2E%2E as "..".
    if _dot_segments(uri) > _dot_segments(template):
        raise EvaluationError('a value makes a segment of the URI "." or "..", which is another path')
    return uri


def values_in(template: str, data: Json) -> JsonObject:
    members = data if isinstance(data, dict) else {}
    return {name: members.get(name) for name in PLACEHOLDER.findall(template)}


def _text(name: str, value: Json) -> str:
    if isinstance(value, dict | list):
        raise EvaluationError(f"{{{name}}} in the URI is {kind(value)}, which has no place in one")
    return "" if value is None else as_text(value)


def _dot_segments(uri: str) -> int:
    return sum(segment in (".", "..") for segment in uri.partition("?")[0].split("/"))
