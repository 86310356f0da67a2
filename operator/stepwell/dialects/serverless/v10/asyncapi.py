"""AsyncAPI calls. A message is published as a request to an HTTP server; all else needs a binding."""

from dataclasses import dataclass

from pydantic import Field

from stepwell.dialects.serverless.v10.exchanges import Prepare, bound, pairs
from stepwell.dialects.serverless.v10.expressions import template
from stepwell.dialects.serverless.v10.models import Model, Resource
from stepwell.dialects.serverless.v10.resources import address, read_document
from stepwell.dialects.serverless.v10.sites import Site
from stepwell.dialects.serverless.v10.uris import expand
from stepwell.kernel import Call, Scope, Wire
from stepwell.problems import suggest
from stepwell.values import Json, JsonObject

_PROTOCOLS = ("http", "https")
_REFERENCE_HOPS = 8


class _Server(Model):
    name: str
    variables: JsonObject = Field(default_factory=dict)


class _Message(Model):
    payload: Json = None
    headers: JsonObject | None = None


class _With(Model):
    one_of = ("message", "subscription")
    document: Resource
    channel: str | None = None
    operation: str | None = None
    server: _Server | None = None
    protocol: str | None = None
    message: _Message | None = None
    subscription: JsonObject | None = None
    authentication: JsonObject | None = None


@dataclass(frozen=True, slots=True)
class _Target:
    method: str
    uri_template: str
    defaults: JsonObject


class _NoTarget(Exception):
    pass


def preparer(site: Site, name: str, is_bound: bool) -> Prepare | None:
    if (given := site.parse(_With)) is None:
        return None
    if given.subscription is not None:
        return _subscription(site.at("subscription"), name, is_bound)
    if is_bound:
        return bound(site.at("message", "payload"), name)
    if given.server is None and given.protocol not in (None, *_PROTOCOLS):
        site.at("protocol").not_run(f"AsyncAPI over {given.protocol}", site.way_round(name))
    for idle, ruling in (("protocol", "server"), ("channel", "operation")):
        if getattr(given, idle) and getattr(given, ruling):
            site.at(idle).warn(f'this has no effect beside "{ruling}"')
    message, variables = template(site.at("message")), template(site.at("server", "variables"))
    uri = address(site.at("document"))
    if not (document := uri and read_document(site.at("document"), uri, "AsyncAPI document")):
        return None
    try:
        target = _Description(document.value).target(given, site.way_round(name))
    except _NoTarget as error:
        site.refuse(str(error))
        return None

    def publish(data: Json, here: Scope) -> Call:
        sent, members = message(data, here), data if isinstance(data, dict) else {}
        uri_template = target.uri_template
        # A server's variable may be a whole host or path, as its document has it.
        for variable, text in target.defaults.items():
            if variable not in (given.server.variables if given.server else ()):
                uri_template = uri_template.replace(f"{{{variable}}}", text)
        url = expand(uri_template, members | (variables(data, here) or {}))
        wire = Wire(
            method=target.method, headers=pairs(sent.get("headers"), "headers"), json=sent.get("payload")
        )
        return Call(name, sent.get("payload"), {"http": {"url": url}}, wire=wire)

    return publish


def _subscription(site: Site, name: str, is_bound: bool) -> Prepare:
    if site.at("foreach").value is not None:
        way_round = "Forward the messages as CloudEvents, and use a listen task."
        site.at("foreach").not_run('AsyncAPI subscriptions with "foreach"', way_round)
    elif not is_bound:
        site.not_run("AsyncAPI subscriptions", site.way_round(name))
    # Its expressions are about messages, so they are for whatever subscribes to evaluate.
    return lambda _data, _here: Call(name, site.value)


@dataclass(frozen=True, slots=True)
class _Description:
    """An AsyncAPI 2 or 3 document."""

    root: JsonObject

    def target(self, given: _With, way_round: str) -> _Target:
        if given.operation is not None:
            operation = self._entry(self.root, "operations", given.operation)
            channel = self._part(operation, "channel")
            path = channel.get("address") or ""
        else:
            channel = self._entry(self.root, "channels", path := given.channel or "")
            if not (operation := self._part(channel, "publish")):
                raise _NoTarget(f'the channel "{path}" has no publish operation')
        server = self._server(given, channel)
        if (protocol := server.get("protocol")) not in _PROTOCOLS:
            raise _NoTarget(f"Stepwell does not run AsyncAPI over {protocol}. {way_round}")
        base = str(server.get("url") or f"{server.get('host')}{server.get('pathname') or ''}")
        base = base if "://" in base else f"{protocol}://{base}"
        variables = {name: self._part(server, "variables", name) for name in self._part(server, "variables")}
        return _Target(
            str(self._part(operation, "bindings", "http").get("method", "POST")),
            f"{base.rstrip('/')}/{str(path).lstrip('/')}",
            {name: str(each["default"]) for name, each in variables.items() if "default" in each},
        )

    def _server(self, given: _With, channel: JsonObject) -> JsonObject:
        if given.server:
            return self._entry(self.root, "servers", given.server.name)
        listed = channel["servers"] if isinstance(channel.get("servers"), list) else None
        servers = [
            self._part(self.root, "servers", each) if isinstance(each, str) else self._part(each)
            for each in listed or self._part(self.root, "servers")
        ]
        if not servers:
            raise _NoTarget("the AsyncAPI document has no server")
        return next((each for each in servers if each.get("protocol") in _PROTOCOLS), servers[0])

    def _entry(self, owner: JsonObject, section: str, name: str) -> JsonObject:
        if name not in (known := self._part(owner, section)):
            raise _NoTarget(f'the AsyncAPI document has no "{name}". {suggest(name, known, section)}')
        return self._part(known, name)

    def _part(self, value: Json, *keys: str) -> JsonObject:
        """The object that the keys lead to, through any references. Empty if there is none."""
        for _ in range(_REFERENCE_HOPS):
            if not isinstance(value, dict):
                return {}
            if not isinstance(reference := value.get("$ref"), str):
                return self._part(value.get(keys[0]), *keys[1:]) if keys else value
            if not reference.startswith("#/"):
                raise _NoTarget(
                    f'the AsyncAPI document refers to another file, "{reference}". Bundle the two.'
                )
            value = self.root
            for step in reference[2:].split("/"):
                value = (
                    value.get(step.replace("~1", "/").replace("~0", "~")) if isinstance(value, dict) else None
                )
        raise _NoTarget("the AsyncAPI document's references go round in a circle")
