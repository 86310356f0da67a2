"""Each scheme against a server on loopback that checks what it is sent."""

import base64
import hashlib
import hmac
import json
import re

import pytest
from aiohttp import web

from stepwell.documents import read_documents
from tests.sw10 import loopback
from tests.sw10.corpus import example
from tests.sw10.definitions import ERRORS, headed, secret

CLIENT = {"id": "shop", "secret": "client-sesame"}
JWT_BEARER = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer"
EXCHANGE = "urn:ietf:params:oauth:grant-type:token-exchange"


def encoded(content):
    return base64.urlsafe_b64encode(content).rstrip(b"=").decode()


TOKEN = f"e30.{encoded(json.dumps({'iss': 'https://keycloak'}).encode())}.signature"


class Provider:
    """An identity provider at `keycloak`, and a pet store that takes only its token."""

    def __init__(self, status=200):
        self.requests = []
        self._status = status

    def routes(self):
        yield web.get("/keycloak{realm:.*}/.well-known/openid-configuration", self._configuration)
        yield web.post("/keycloak/{path:.*}", self._token)
        yield web.get("/petstore.swagger.io/{path:.*}", self._pet)

    async def _configuration(self, request):
        return web.json_response({"token_endpoint": f"http://{request.host}/keycloak/discovered"})

    async def _token(self, request):
        fields = await request.json() if request.content_type == "application/json" else await request.post()
        self.requests.append((request.match_info["path"], request.headers.get("Authorization"), dict(fields)))
        refusal = {"error": "invalid_client", "error_description": f"not {CLIENT['secret']}"}
        return web.json_response(
            {"access_token": TOKEN} if self._status == 200 else refusal, status=self._status
        )

    async def _pet(self, request):
        is_right = request.headers.get("Authorization") == f"Bearer {TOKEN}"
        return web.json_response({"name": "Rex"}, status=200 if is_right else 401)


def getting(policy=None, uri="https://petstore.swagger.io/pet", **more):
    endpoint = {"uri": uri, "authentication": policy}
    return headed(
        {"do": [{"get": {"call": "http", "with": {"method": "get", "endpoint": endpoint, **more}}}]}
    )


def oauth2(**properties):
    return getting({"oauth2": {"authority": "http://keycloak", "client": CLIENT} | properties})


@pytest.mark.parametrize(
    ("name", "path"),
    [
        ("authentication-oauth2", "realms/fake-authority/auth/token"),
        ("authentication-oidc", "discovered"),
        ("authentication-oauth2-secret", "oauth2/token"),
        ("authentication-oidc-secret", "discovered"),
    ],
)
async def test_example_gets_its_token(name, path):
    provider, definition = Provider(), read_documents(example(name).read_text())[0].value
    client = {"client.id": "workflow-runtime-id", "client.secret": "workflow-runtime-secret"}
    stored = secret("my-secret", authority="http://keycloak", **client)

    finished = await loopback.run(definition, {"petId": 1}, provider.routes(), [stored])

    form = {"client_id": "workflow-runtime-id", "client_secret": "workflow-runtime-secret"}
    assert finished.output == {"name": "Rex"}, finished.status
    assert provider.requests == [(path, None, form | {"grant_type": "client_credentials"})]


@pytest.mark.parametrize(
    ("properties", "header", "fields"),
    [
        (
            {
                "client": CLIENT | {"authentication": "client_secret_basic"},
                "scopes": ["a", "b"],
                "audiences": ["pets"],
            },
            "Basic c2hvcDpjbGllbnQtc2VzYW1l",
            {"grant_type": "client_credentials", "scope": "a b", "audience": "pets"},
        ),
        (
            {
                "grant": "password",
                "username": "ada",
                "password": "${ .pin }",
                "request": {"encoding": "application/json"},
            },
            None,
            {
                "grant_type": "password",
                "username": "ada",
                "password": "1234",
                "client_id": "shop",
                "client_secret": "client-sesame",
            },
        ),
        (
            {
                "grant": EXCHANGE,
                "client": {"authentication": "none"},
                "subject": {"token": "s", "type": "st"},
                "actor": {"token": "a", "type": "at"},
            },
            None,
            {
                "grant_type": EXCHANGE,
                "subject_token": "s",
                "subject_token_type": "st",
                "actor_token": "a",
                "actor_token_type": "at",
            },
        ),
        (
            {
                "client": {"id": "shop", "authentication": "private_key_jwt", "assertion": "signed"},
                "issuers": ["https://keycloak"],
            },
            None,
            {
                "grant_type": "client_credentials",
                "client_id": "shop",
                "client_assertion": "signed",
                "client_assertion_type": JWT_BEARER,
            },
        ),
    ],
)
async def test_token_request_follows_the_policy(properties, header, fields):
    provider = Provider()

    finished = await loopback.run(oauth2(**properties), {"pin": "1234"}, provider.routes())

    assert finished.output == {"name": "Rex"}, finished.status
    assert provider.requests == [("oauth2/token", header, fields)]


async def test_client_signs_its_own_assertion_and_keeps_its_secret():
    provider = Provider()

    await loopback.run(oauth2(client=CLIENT | {"authentication": "client_secret_jwt"}), {}, provider.routes())

    ((_, _, fields),) = provider.requests
    signed, _, signature = fields["client_assertion"].rpartition(".")
    claims = json.loads(base64.urlsafe_b64decode(signed.partition(".")[2] + "=="))
    assert signature == encoded(hmac.digest(CLIENT["secret"].encode(), signed.encode(), "sha256"))
    assert (claims["iss"], claims["sub"], claims["exp"] - claims["iat"]) == ("shop", "shop", 300)
    assert "client_secret" not in fields


@pytest.mark.parametrize(
    ("status", "properties", "kind"),
    [
        (401, {}, "authentication"),
        (200, {"issuers": ["https://other"]}, "authentication"),
        (503, {}, "communication"),
    ],
)
async def test_token_that_cannot_be_had_is_a_standard_error_without_the_secret(status, properties, kind):
    finished = await loopback.run(oauth2(**properties), {}, Provider(status).routes())

    assert finished.problem["type"] == ERRORS + kind
    assert CLIENT["secret"] not in str(finished.status["error"])


async def digest_guarded(request):
    def digest(*parts):
        return hashlib.sha256(":".join(parts).encode()).hexdigest()

    sent = dict(re.findall(r'(\w+)="?([^",]*)', request.headers.get("Authorization", "")))
    login, target = digest("ada", "pets", "sesame"), digest("GET", request.path)
    if sent and sent["response"] == digest(login, "once", sent["nc"], sent["cnonce"], "auth", target):
        return web.json_response("welcome")
    challenge = 'Digest realm="pets", nonce="once", qop="auth", algorithm=SHA-256'
    return web.Response(status=401, headers={"WWW-Authenticate": challenge})


async def test_digest_answers_the_challenge():
    definition = getting({"digest": {"username": "ada", "password": "${ . }"}})
    routes = [web.get("/petstore.swagger.io/pet", digest_guarded)]

    assert (await loopback.run(definition, "sesame", routes)).output == "welcome"
    assert (await loopback.run(definition, "wrong", routes)).problem["status"] == 401


async def test_redirect_is_followed_only_when_asked_for():
    async def moved(_request):
        raise web.HTTPFound("/petstore.swagger.io/v2/pet/1")

    routes, uri = [web.get("/old.test/", moved), *loopback.public_services()], "https://old.test/"

    assert (await loopback.run(getting(uri=uri, redirect=True), {}, routes)).output["name"] == "Rex"
    assert (await loopback.run(getting(uri=uri), {}, routes)).problem["status"] == 302
