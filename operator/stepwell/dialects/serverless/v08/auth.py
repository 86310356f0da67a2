"""Auth definitions, as the credentials of a request."""

from collections.abc import Callable, Iterator
from typing import TypeAlias

from pydantic import Field

from stepwell.dialects.serverless.parts import Name, Part
from stepwell.dialects.serverless.v08.declarations import Auth
from stepwell.dialects.serverless.v08.expressions import Expressions
from stepwell.documents.models import parse
from stepwell.kernel import Scope
from stepwell.problems import Fault, InvalidInput, Problem
from stepwell.values import Json, JsonObject

Credentials: TypeAlias = Callable[[Json, Scope], JsonObject]

_OTHER_GRANT = (
    "only the grantType clientCredentials is run. For another, fetch the token with an action of its own "
    "and send it with the scheme bearer."
)


class _Properties(Part):
    metadata: JsonObject | None = None

    def for_wire(self) -> JsonObject:
        raise NotImplementedError


class _Basic(_Properties):
    username: Name
    password: str

    def for_wire(self) -> JsonObject:
        return {"basic": {"username": self.username, "password": self.password}}


class _Bearer(_Properties):
    token: Name

    def for_wire(self) -> JsonObject:
        return {"bearer": self.token}


class _OAuth2(_Properties):
    authority: Name
    grant_type: str
    client_id: Name
    client_secret: Name
    scopes: list[Name] = Field(default_factory=list)
    audiences: list[Name] = Field(default_factory=list, max_length=1)

    def for_wire(self) -> JsonObject:
        client = {"tokenUrl": self.authority, "clientId": self.client_id, "clientSecret": self.client_secret}
        return {"oauth2": client | {"scopes": self.scopes, "audience": next(iter(self.audiences), None)}}


_SCHEMES: dict[str, type[_Properties]] = {"basic": _Basic, "bearer": _Bearer, "oauth2": _OAuth2}


def problems_of(auth: Auth) -> Iterator[Problem]:
    """Located within its properties. Those that one expression gives are checked when they are used."""
    try:
        if isinstance(auth.properties, dict):
            _read(auth.scheme, auth.properties)
    except InvalidInput as error:
        yield from error.problems


def credentials(auth: Auth, expressions: Expressions) -> Credentials:
    given = auth.properties
    read = expressions.expression(given) if isinstance(given, str) else expressions.value(given)

    def for_wire(data: Json, here: Scope) -> JsonObject:
        try:
            return _read(auth.scheme, read(data, here)).for_wire()
        except InvalidInput as error:
            raise Fault("InvalidRequest", f'the auth "{auth.name}" cannot be used: {error}') from None

    return for_wire


def _read(scheme: str, properties: Json) -> _Properties:
    if scheme == "bearer" and isinstance(properties, str):
        # A Secret with one key is read as that key's text.
        properties = {"token": properties}
    grant = properties.get("grantType") if isinstance(properties, dict) else None
    if scheme == "oauth2" and grant not in (None, "clientCredentials"):
        raise InvalidInput(Problem(_OTHER_GRANT, ("grantType",)))
    return parse(_SCHEMES[scheme], properties)
