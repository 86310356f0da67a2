"""URLs, into which parameters go as data and never as structure."""

import functools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from urllib.parse import quote, unquote

from yarl import URL

from stepwell.expressions.templates import Template, parse_template
from stepwell.problems import Fault
from stepwell.resources.http_checks import ORIGIN, check_url, check_url_template, outline
from stepwell.values import Json, JsonObject, as_text

INVALID_REQUEST = "InvalidRequest"

_PATH = re.compile(r"[^?#]*")
_LONE_PERCENT = re.compile(r"%(?![0-9A-Fa-f]{2})")


def parse_url(text: str) -> URL:
    """Raises `Fault`."""
    if reason := check_url(text):
        raise Fault(INVALID_REQUEST, reason)
    try:
        return URL(text)
    except ValueError:
        raise Fault(INVALID_REQUEST, "the URL's host is neither a name nor an address.") from None


def shown(url: URL) -> str:
    """A URL for a message: without the user, password and query, which often hold credentials."""
    return f"{url.scheme}://{url.host_port_subcomponent}{url.raw_path[:200]}"


def with_parameters(url: URL, parameters: JsonObject) -> URL:
    """Add parameters to the query, except null ones and those that would override what the URL says."""
    given = (pair for pair in parameters.items() if pair[1] is not None and pair[0] not in url.query)
    return with_pairs(url, given)


def with_pairs(url: URL, pairs: Iterable[Sequence[Json]]) -> URL:
    added = [f"{_escape(name)}={_escape(as_text(value))}" for name, value in pairs]
    query = "&".join(filter(None, (url.raw_query_string, *added)))
    return URL(f"{url.with_query(None).with_fragment(None)}?{query}", encoded=True) if added else url


def with_path(url: URL, path: str) -> URL:
    """Add a percent-encoded path, which may not climb out of the URL's own. Raises `Fault`."""
    path = quote(_LONE_PERCENT.sub("%25", path), safe="%/:@!$&'()*+,;=", errors="replace")
    if any(unquote(segment) in (".", "..") for segment in path.split("/")):
        raise Fault(INVALID_REQUEST, 'a segment of the path is "." or "..", which makes it another path.')
    joined = f"{url.raw_path.rstrip('/')}/{path.removeprefix('/')}"
    return url.with_path(joined, encoded=True, keep_query=True)


@dataclass(frozen=True, slots=True)
class UrlTemplate:
    """A fixed scheme and host, and a path and query with parameters."""

    origin: str
    rest: Template

    def render(self, arguments: Json) -> URL:
        """Raises `Fault` or EvaluationError."""
        rest = self.rest.render_text(arguments, _escape)
        # No encoding protects these: servers read %2E%2E as "..", and /users/ as all users.
        for segment, written in zip(_segments(rest), _segments(outline(self.rest)), strict=True):
            if segment != written and unquote(segment) in ("", ".", ".."):
                reason = f'a parameter makes a segment of the URL\'s path "{segment}", which is another path.'
                raise Fault(INVALID_REQUEST, reason)
        return URL(self.origin + rest, encoded=True)


@functools.lru_cache(maxsize=256)
def compile_url(text: str) -> URL | UrlTemplate:
    """A binding's URL. Raises `Fault` or ExpressionError."""
    template = parse_template(text, lenient=True)
    if template.is_constant:
        return parse_url(outline(template))
    if reason := check_url_template(template):
        raise Fault(INVALID_REQUEST, reason)
    origin = ORIGIN.findall(text)[0]
    parts = (str(template.parts[0]).removeprefix(origin), *template.parts[1:])
    rest = Template(tuple(_escape_literal(part) if isinstance(part, str) else part for part in parts))
    return UrlTemplate(str(parse_url(origin)), rest)


def _escape(text: str) -> str:
    try:
        return quote(text, safe="")
    except UnicodeEncodeError:
        raise Fault(
            INVALID_REQUEST, "a parameter holds half of a surrogate pair, which no URL can."
        ) from None


def _escape_literal(text: str) -> str:
    # A lone % must not join the value after it into an escape.
    return quote(_LONE_PERCENT.sub("%25", text), safe="%/?#:@!$&'()*+,;=")


def _segments(rest: str) -> list[str]:
    return str(_PATH.findall(rest)[0]).split("/")
