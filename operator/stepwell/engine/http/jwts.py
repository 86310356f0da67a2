"""The two uses that an OAuth2 client has for a JWT: to prove who it is, and to see who issued a token."""

import base64
import hmac
import uuid

from stepwell.engine.clock import now
from stepwell.values import JsonObject, dump_json, load_json

_ASSERTION_SECONDS = 300


def client_assertion(client_id: str, secret: str, token_url: str) -> str:
    """For `client_secret_jwt`, as section 9 of OpenID Connect Core has it."""
    issued_at = int(now())
    claims = {"iss": client_id, "sub": client_id, "aud": token_url, "jti": uuid.uuid4().hex}
    parts = {"alg": "HS256", "typ": "JWT"}, claims | {"iat": issued_at, "exp": issued_at + _ASSERTION_SECONDS}
    signed = ".".join(_encode(dump_json(part).encode()) for part in parts)
    return f"{signed}.{_encode(hmac.digest(secret.encode(errors='replace'), signed.encode(), 'sha256'))}"


def claims_of(token: str) -> JsonObject:
    """Unverified, so only for a token that has come straight from its provider. Empty for an opaque one."""
    try:
        _, payload, _ = token.split(".")
        claims = load_json(base64.urlsafe_b64decode(f"{payload}=="))
    except ValueError:
        return {}
    return claims if isinstance(claims, dict) else {}


def _encode(content: bytes) -> str:
    return base64.urlsafe_b64encode(content).rstrip(b"=").decode()
