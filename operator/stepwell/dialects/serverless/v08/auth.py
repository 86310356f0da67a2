"""Auth definitions, as the credentials of a request."""

from collections.abc import Callable, Iterator
from typing import Literal, Self, TypeAlias

from pydantic import Field, model_validator
from pydantic.alias_generators import to_camel

from stepwell.dialects.serverless.parts import Name, Part
from stepwell.dialects.serverless.v08.declarations import Auth
from stepwell.dialects.serverless.v08.expressions import Expressions
from stepwell.documents.models import parse
from stepwell.kernel import Scope
from stepwell.problems import Fault, InvalidInput, Problem
from stepwell.values import Json, JsonObject

Credentials: TypeAlias = Callable[[Json, Scope], JsonObject]

# Each grant's name in OAuth, the properties that it needs, and those that it may also have.
_GRANTS = {
    "clientCredentials": ("client_credentials", ["client_secret"], []),
    "password": ("password", ["username", "password"], ["client_secret"]),
    "tokenExchange": (
        "urn:ietf:params:oauth:grant-type:token-exchange",
        [],
        ["client_secret", "subject_token", "requested_subject", "requested_issuer"],
    ),
}
_FORM_FIELDS = ("username", "password", "subject_token", "requested_subject", "requested_issuer")
_ACCESS_TOKEN = "urn:ietf:params:oauth:token-type:access_token"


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
    grant_type: Literal["clientCredentials", "password", "tokenExchange"]
    client_id: Name
    client_secret: Name | None = None
    scopes: list[Name] = Field(default_factory=list)
    audiences: list[Name] = Field(default_factory=list)
    username: Name | None = None
    password: Name | None = None
    subject_token: Name | None = None
    requested_subject: Name | None = None
    requested_issuer: Name | None = None

    @model_validator(mode="after")
    def _fits_its_grant(self) -> Self:
        _, needed, allowed = _GRANTS[self.grant_type]
        for field in ("client_secret", *_FORM_FIELDS):
            if (is_given := getattr(self, field) is not None) != (field in needed) and field not in allowed:
                verb = "takes no" if is_given else "needs"
                raise ValueError(f'the grantType {self.grant_type} {verb} "{to_camel(field)}"')
        return self

    def for_wire(self) -> JsonObject:
        form = {field: value for field in _FORM_FIELDS if (value := getattr(self, field)) is not None}
        form |= {"subject_token_type": _ACCESS_TOKEN} if self.subject_token else {}
        client = {
            "tokenUrl": self.authority,
            "clientId": self.client_id,
            "clientSecret": self.client_secret or "",
            "clientAuthentication": None if self.client_secret else "none",
            "scopes": self.scopes,
            "audience": " ".join(self.audiences) or None,
            "form": form | {"grant_type": _GRANTS[self.grant_type][0]},
        }
        return {"oauth2": client}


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
    return parse(_SCHEMES[scheme], properties)
