"""What a request takes from Secrets."""

import asyncio
import functools
import ssl
from collections.abc import Mapping

from stepwell.engine.http.oauth import Grant
from stepwell.engine.http.requests import Request, basic_token, checked_header
from stepwell.engine.http.urls import INVALID_REQUEST
from stepwell.engine.ports import Journal
from stepwell.engine.redaction import Redactor
from stepwell.engine.secrets import Secrets, trimmed
from stepwell.problems import Fault
from stepwell.resources.bindings import HttpBinding, SecretKey
from stepwell.resources.http_checks import secrets_of

_FIRST_PAUSE_SECONDS = 0.25
_LONGEST_PAUSE_SECONDS = 15


async def read_secrets(secrets: Secrets, namespace: str, binding: HttpBinding) -> dict[SecretKey, str]:
    """Raises `Fault`."""
    return {source: trimmed(await secrets.read(namespace, source)) for _, source in secrets_of(binding)}


async def await_secrets(
    secrets: Secrets, namespace: str, binding: HttpBinding, journal: Journal
) -> dict[SecretKey, str]:
    """Wait until all can be read, so that a Workflow may be applied before its Secrets."""
    # The note may be from a process that has since died.
    noted = journal.notes.get("message")
    pause_seconds = _FIRST_PAUSE_SECONDS
    while True:
        try:
            values = await read_secrets(secrets, namespace, binding)
        except Fault as fault:
            if fault.message != noted:
                noted = fault.message
                journal.note(message=noted)
            await asyncio.sleep(pause_seconds)
            pause_seconds = min(2 * pause_seconds, _LONGEST_PAUSE_SECONDS)
        else:
            if noted is not None:
                journal.note(message=None)
            return values


def add_credentials(
    request: Request, binding: HttpBinding, values: Mapping[SecretKey, str], redactor: Redactor
) -> Grant | None:
    """Put the values into `request` and `redactor`. Returns the grant if a token is still to be fetched."""
    redactor.add(*(value for source, value in values.items() if source != binding.ca_bundle))
    if binding.ca_bundle:
        request.tls = _trusting(binding.ca_bundle, values[binding.ca_bundle])
    headers = {name: values[source] for name, source in binding.secret_headers.items()}
    auth = binding.auth
    if auth and auth.bearer:
        headers["Authorization"] = f"Bearer {values[auth.bearer]}"
    if auth and auth.basic:
        if ":" in values[auth.basic.username]:
            raise Fault(INVALID_REQUEST, "auth.basic.username holds a colon, which would end it early.")
        token = basic_token(values[auth.basic.username], values[auth.basic.password])
        redactor.add(token)
        headers["Authorization"] = f"Basic {token}"
    request.private_headers.update(checked_header(name, value) for name, value in headers.items())
    if not (auth and (client := auth.oauth2)):
        return None
    return Grant(
        request.namespace,
        client.token_url,
        values[client.client_id],
        values[client.client_secret],
        tuple(client.scopes),
        client.audience,
        request.tls,
    )


# Connections are pooled by their context's identity, so a new one for each call would reuse none.
@functools.lru_cache(maxsize=64)
def _trusting(source: SecretKey, pem: str) -> ssl.SSLContext:
    # Not create_default_context, which takes an empty bundle to mean the system's.
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    try:
        # Bundles name their authorities in comments, in any script, and OpenSSL is given only ASCII.
        context.load_verify_locations(cadata=pem.encode("ascii", "ignore").decode())
    except (ssl.SSLError, ValueError):
        reason = f'caBundle: key "{source.key}" of Secret {source.name} does not hold PEM certificates.'
        raise Fault(INVALID_REQUEST, reason) from None
    return context
