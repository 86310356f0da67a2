"""Authentication policies, as the `auth` of a wire."""

import base64
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from pydantic import Field

from stepwell.dialects.serverless.v10.expressions import check_secret, template
from stepwell.dialects.serverless.v10.models import Model
from stepwell.dialects.serverless.v10.sites import Site
from stepwell.dialects.serverless.v10.uris import INVALID_REQUEST, expand
from stepwell.documents.models import parse
from stepwell.kernel import Scope
from stepwell.problems import Fault, InvalidInput
from stepwell.values import Json, JsonObject, merge

_DISCOVERY = "/.well-known/openid-configuration"
_EXCHANGE = "urn:ietf:params:oauth:grant-type:token-exchange"
_LISTS = ("scopes", "audiences", "issuers")


class _Login(Model):
    username: str
    password: str


class _Bearer(Model):
    token: str


class _Client(Model):
    id: str = ""
    secret: str = ""
    assertion: str | None = None
    authentication: Literal[
        "client_secret_basic", "client_secret_post", "client_secret_jwt", "private_key_jwt", "none"
    ] = "client_secret_post"


class _Request(Model):
    encoding: Literal["application/x-www-form-urlencoded", "application/json"] | None = None


class _Token(Model):
    token: str
    type: str


class _Endpoints(Model):
    token: str = "/oauth2/token"
    revocation: str | None = None
    introspection: str | None = None


class _Oidc(Model):
    authority: str
    grant: str = "client_credentials"
    client: _Client = Field(default_factory=_Client)
    request: _Request = Field(default_factory=_Request)
    issuers: list[str] = Field(default_factory=list)
    scopes: list[str] = Field(default_factory=list)
    audiences: list[str] = Field(default_factory=list)
    username: str | None = None
    password: str | None = None
    subject: _Token | None = None
    actor: _Token | None = None


class _OAuth2(_Oidc):
    endpoints: _Endpoints = Field(default_factory=_Endpoints)


class _Reference(Model):
    use: str


class _Choice(Model):
    one_of = ("use", "basic", "bearer", "digest", "oauth2", "oidc")
    use: str | None = None
    basic: JsonObject | None = None
    bearer: JsonObject | None = None
    digest: JsonObject | None = None
    oauth2: JsonObject | None = Field(None, alias="oauth2")
    oidc: JsonObject | None = None


_SCHEMES: dict[str, type[Model]] = {
    "basic": _Login,
    "bearer": _Bearer,
    "digest": _Login,
    "oauth2": _OAuth2,
    "oidc": _Oidc,
}


@dataclass(frozen=True, slots=True)
class Policy:
    scheme: str
    properties: Callable[[Json, Scope], Json]

    @property
    def shows_credentials(self) -> bool:
        """The other schemes' are worked out during the call, and never enter the run."""
        return self.scheme in ("basic", "bearer")

    def auth(self, data: Json, here: Scope) -> JsonObject:
        try:
            given = parse(_SCHEMES[self.scheme], self.properties(data, here))
        except InvalidInput as error:
            raise Fault(INVALID_REQUEST, f"the {self.scheme} authentication is wrong: {error}") from None
        if isinstance(given, _Oidc):
            return {"oauth2": _client(given, data)}
        return {self.scheme: given.token if isinstance(given, _Bearer) else given.model_dump()}

    def descriptor(self, data: Json, here: Scope) -> JsonObject:
        """The runtime argument `$authorization`."""
        if isinstance(given := self.auth(data, here)[self.scheme], str):
            return {"scheme": "Bearer", "parameter": given}
        login = f"{given['username']}:{given['password']}".encode(errors="replace")
        return {"scheme": "Basic", "parameter": base64.b64encode(login).decode()}


def policy(site: Site, *, may_refer: bool = True) -> Policy | None:
    if site.at("certificate").value is not None:
        site.at("certificate").not_run(
            "certificate authentication", "Call through a proxy that holds the key."
        )
        return None
    if site.value is None or (choice := site.parse(_Choice)) is None:
        return None
    if choice.use is not None:
        if not may_refer:
            site.at("use").refuse("a policy in use.authentications cannot name another")
            return None
        named = site.at("use").reused("authentications", "authentication")
        return policy(named, may_refer=False) if named else None
    scheme = next(name for name in _SCHEMES if getattr(choice, name) is not None)
    if "use" in (properties := site.at(scheme)).value:
        if (reference := properties.parse(_Reference)) is None:
            return None
        check_secret(properties.at("use"), reference.use)
        return Policy(scheme, lambda _data, here: _from_secret(here.shared["secrets"][reference.use], scheme))
    if isinstance(given := properties.parse(_SCHEMES[scheme]), _Oidc):
        _check_client(properties, given)
    return Policy(scheme, template(properties))


def _check_client(site: Site, given: _Oidc) -> None:
    if cause := _unusable(given):
        site.at("grant").refuse(cause)
    idle: dict[tuple[str, ...], str] = {
        ("endpoints", each): "tokens are never revoked or introspected"
        for each in ("revocation", "introspection")
    }
    if given.grant != "password":
        idle |= {(each,): "only the grant password sends it" for each in ("username", "password")}
    if given.client.authentication in ("none", "private_key_jwt"):
        idle["client", "secret"] = f"the client's authentication is {given.client.authentication}"
    for location, reason in idle.items():
        if site.at(*location).value is not None:
            site.at(*location).warn(f"this has no effect: {reason}")


def check_shape(site: Site) -> None:
    """For a policy in `use`, whose expressions can be compiled only where it is used."""
    if site.at("certificate").value is None and site.parse(_Choice):
        for scheme, model in _SCHEMES.items():
            if (properties := site.at(scheme)).value is not None:
                properties.parse(_Reference if "use" in properties.value else model)


def _from_secret(secret: dict[str, str], scheme: str) -> JsonObject:
    """A Secret is flat, so the key `client.id` stands for `client: {id: ...}`. It may hold other keys too."""
    properties: JsonObject = {}
    for key, text in secret.items():
        # `echo` and editors leave a newline at the end of a file.
        value: Json = text.split() if key in _LISTS else text.rstrip("\r\n")
        for name in reversed(key.split(".")):
            value = {name: value}
        properties = merge(properties, value)
    return {key: value for key, value in properties.items() if key in _SCHEMES[scheme].model_fields}


def _unusable(given: _Oidc) -> str | None:
    if given.grant in ("authorization_code", "refresh_token"):
        way_round = "Get the token with an HTTP call, and use it as a bearer token."
        return f"Stepwell does not run the grant {given.grant}, whose code or token has no field. {way_round}"
    if given.grant not in ("client_credentials", "password", _EXCHANGE):
        return f'unknown grant "{given.grant[:80]}". Known grants: client_credentials, password, {_EXCHANGE}.'
    if given.grant == "password" and None in (given.username, given.password):
        return 'the grant password needs "username" and "password"'
    if given.grant == _EXCHANGE and given.subject is None:
        return 'a token exchange needs "subject"'
    if given.client.authentication == "private_key_jwt" and given.client.assertion is None:
        return 'private_key_jwt needs "client.assertion"'
    return None


def _client(given: _Oidc, data: Json) -> JsonObject:
    if cause := _unusable(given):
        raise Fault(INVALID_REQUEST, cause)
    authority = expand(given.authority, data).removesuffix("/")
    if isinstance(given, _OAuth2) and not authority.endswith(_DISCOVERY):
        address: JsonObject = {"tokenUrl": f"{authority}/{expand(given.endpoints.token, data).lstrip('/')}"}
    else:
        address = {"tokenUrl": authority.removesuffix(_DISCOVERY) + _DISCOVERY, "discovers": True}
    form = {"grant_type": given.grant, "client_assertion": given.client.assertion}
    if given.grant == "password":
        form |= {"username": given.username, "password": given.password}
    for role, token in (("subject", given.subject), ("actor", given.actor)):
        if token is not None:
            form |= {f"{role}_token": token.token, f"{role}_token_type": token.type}
    return address | {
        "clientId": given.client.id,
        "clientSecret": given.client.secret,
        "scopes": given.scopes,
        "audience": " ".join(given.audiences) or None,
        "form": {name: value for name, value in form.items() if value is not None},
        "clientAuthentication": given.client.authentication,
        "asJson": given.request.encoding == "application/json",
        "issuers": given.issuers,
    }
