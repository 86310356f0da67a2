"""From a binding and its parameters to a request."""

import base64
import functools
import ssl
from dataclasses import dataclass, field

from yarl import URL

from stepwell.engine.http.urls import INVALID_REQUEST, UrlTemplate, compile_url, parse_url, with_parameters
from stepwell.engine.ports import Invocation
from stepwell.expressions.errors import EvaluationError, ExpressionError
from stepwell.expressions.templates import Template, parse_template
from stepwell.problems import Fault
from stepwell.resources.bindings import HttpBinding
from stepwell.resources.http_checks import NOT_IN_HEADERS, check_header_name
from stepwell.values import dump_json

CREDENTIAL_HEADERS = frozenset({"Authorization", "Cookie", "Proxy-Authorization"})


@dataclass(slots=True, repr=False)
class Request:
    """Header names are in title case, so that one replaces another. It has no repr: it holds secrets."""

    method: str
    url: URL
    headers: dict[str, str] = field(default_factory=dict)
    body: bytes | None = None
    private_headers: dict[str, str] = field(default_factory=dict)
    """Headers for the origin of `url` alone."""
    tls: ssl.SSLContext | None = None
    namespace: str = ""
    """Whose share of the connections to the origin it uses."""
    at_most_once: bool = False
    digest: tuple[str, str] | None = None
    """The user and the password that answer a digest challenge from the origin of `url`."""


def build_request(invocation: Invocation, binding: HttpBinding) -> Request:
    """The request, less what comes from Secrets. Raises `Fault`."""
    call = invocation.call
    headers = {"Idempotency-Key": invocation.leaf_id, "Traceparent": invocation.traceparent}
    for name, _ in call.wire.get("headers", ()) if call.wire else ():
        headers.pop(name.title(), None)
    request = Request(binding.method, _url(invocation, binding), headers)
    request.namespace, request.at_most_once = invocation.instance.namespace, call.at_most_once
    if call.wire is None and call.arguments is not None and binding.method not in ("GET", "HEAD"):
        request.body = dump_json(call.arguments).encode()
        headers["Content-Type"] = "application/json"
    if call.metadata:
        request.private_headers["Stepwell-Metadata"] = dump_json(call.metadata)
    for written_name, text in binding.headers.items():
        name, value = checked_header(written_name, _header_value(invocation, written_name, text))
        (request.private_headers if name in CREDENTIAL_HEADERS else headers)[name] = value
    return request


def checked_header(name: str, value: str) -> tuple[str, str]:
    """Raises a `Fault` that does not quote the value."""
    if reason := check_header_name(name):
        raise Fault(INVALID_REQUEST, f"header {dump_json(name[:100])}: {reason}")
    if found := NOT_IN_HEADERS.search(value):
        reason = f"character {found.start() + 1} of its value is a line break or a control character."
        raise Fault(INVALID_REQUEST, f'header "{name}": {reason}')
    return name.title(), value


def basic_token(username: str, password: str) -> str:
    return base64.b64encode(f"{username}:{password}".encode()).decode()


def _url(invocation: Invocation, binding: HttpBinding) -> URL:
    arguments = invocation.call.arguments
    try:
        target = compile_url(binding.url) if invocation.templated else parse_url(binding.url)
        url = target.render(arguments) if isinstance(target, UrlTemplate) else target
    except (ExpressionError, EvaluationError) as error:
        # An ExpressionError quotes the whole URL, query and all.
        cause = error if isinstance(error, EvaluationError) else "a {{ }} is malformed."
        raise Fault(INVALID_REQUEST, f"url: {cause}") from None
    if binding.method not in ("GET", "HEAD") or arguments is None or invocation.call.wire is not None:
        return url
    if isinstance(arguments, dict):
        return with_parameters(url, arguments)
    if isinstance(target, UrlTemplate):
        return url
    raise Fault(INVALID_REQUEST, f"the parameters of a {binding.method} are its query, so must be an object.")


def _header_value(invocation: Invocation, name: str, text: str) -> str:
    if not (invocation.templated and "{{" in text):
        return text
    try:
        return _template(text).render_text(invocation.call.arguments)
    except (ExpressionError, EvaluationError) as error:
        raise Fault(INVALID_REQUEST, f'header "{name}": {error}') from None


@functools.lru_cache(maxsize=256)
def _template(text: str) -> Template:
    return parse_template(text, lenient=True)
