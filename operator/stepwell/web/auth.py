"""The authenticators that need no Kubernetes: none at all, and shared tokens."""

import asyncio
import base64
import hashlib
import hmac
import ipaddress
from pathlib import Path
from urllib.parse import urlsplit

from stepwell.documents import decode
from stepwell.engine.access import Attempt, BriefCache, Denied, Unauthenticated
from stepwell.engine.store import Kind, Store, Unavailable
from stepwell.problems import InvalidInput, Problem

_SECRET_KEY = "token"


def is_loopback(host: str) -> bool:
    """Whether a host name or address can only mean this machine."""
    name = host.lower().removesuffix(".")
    try:
        return ipaddress.ip_address(name).is_loopback
    except ValueError:
        return name == "localhost" or name.endswith(".localhost")


class Open:
    """Asks for no token.

    Any page in the user's browser can reach a server on loopback: by posting to it, or by pointing
    a name of its own at 127.0.0.1. The first shows in `Origin` and the second in `Host`, and
    `loopback_only` refuses both.
    """

    def __init__(self, *, loopback_only: bool) -> None:
        self._loopback_only = loopback_only

    def answers_as(self, host: str | None) -> bool:
        return not self._loopback_only or host is None or is_loopback(_without_port(host))

    async def check(self, attempt: Attempt) -> None:
        if not self._loopback_only:
            return
        if not self.answers_as(attempt.host):
            raise Denied("With no token, this server answers only as localhost or a loopback address.")
        if attempt.origin is not None and attempt.origin != f"http://{attempt.host}":
            raise Denied("With no token, this server refuses requests made by other web sites.")


class SecretTokens:
    """Each namespace has its own token, in a Secret. One without that Secret admits nobody."""

    def __init__(self, store: Store, secret_name: str) -> None:
        self._store = store
        self._secret_name = secret_name
        self._tokens = BriefCache[str]()

    async def check(self, attempt: Attempt) -> None:
        namespace = attempt.namespace
        if not (
            attempt.token
            and _opens(attempt, await self._tokens.get(namespace, lambda: self._read(namespace)))
        ):
            # The same words whatever is missing, so that a stranger learns nothing of the namespace.
            raise _refusal(attempt, f'the key "{_SECRET_KEY}" of the Secret {namespace}/{self._secret_name}')

    async def _read(self, namespace: str) -> str:
        secret = await self._store.get(Kind.SECRET, namespace, self._secret_name) or {}
        try:
            return _token_in(base64.b64decode((secret.get("data") or {}).get(_SECRET_KEY, "")))
        except ValueError:
            return ""


class FileToken:
    """One token for everything, in a file that may be replaced while the server runs."""

    def __init__(self, path: Path) -> None:
        """Raises InvalidInput, so that a wrong path stops the server from starting."""
        self._path = path
        self._token = BriefCache[str]()
        read_token_file(path)

    async def check(self, attempt: Attempt) -> None:
        try:
            token = await self._token.get(self._path, lambda: asyncio.to_thread(read_token_file, self._path))
        except InvalidInput as error:
            raise Unavailable(str(error)) from None
        if not _opens(attempt, token):
            raise _refusal(attempt, "this server's token")


def scoped_token(token: str, scope: str, namespace: str) -> str:
    """A token for one protocol in one namespace. It ends when `token` is replaced."""
    return hmac.new(token.encode(), f"{scope}/{namespace}".encode(), hashlib.sha256).hexdigest()


def read_token_file(path: Path) -> str:
    """Raises InvalidInput."""
    try:
        return _token_in(path.read_bytes())
    except OSError as error:
        cause = f"cannot read the token: {error.strerror}"
    except ValueError as error:
        cause = str(error)
    raise InvalidInput(Problem(cause, file=str(path)))


def _opens(attempt: Attempt, token: str) -> bool:
    if not (attempt.token and token):
        return False
    if attempt.scope and _is_same(attempt.token, scoped_token(token, attempt.scope, attempt.namespace)):
        return True
    return not attempt.in_url and _is_same(attempt.token, token)


def _refusal(attempt: Attempt, source: str) -> Unauthenticated:
    if attempt.scope is None:
        return Unauthenticated(f'Send "Authorization: Bearer TOKEN", with {source}.')
    command = f"stepwell token {attempt.scope} -n {attempt.namespace}"
    return Unauthenticated(f'End the base URL with /token/TOKEN, which "{command}" makes from {source}.')


def _token_in(content: bytes) -> str:
    """The token without what an editor or `echo` puts round it. Raises ValueError, which never quotes it."""
    try:
        token = decode(content).strip()
    except InvalidInput:
        token = ""
    if not (token and token.isprintable()):
        raise ValueError("a token must be one line of text")
    return token


def _is_same(given: str, expected: str) -> bool:
    # Comparing digests hides the token's length as well.
    digests = (hashlib.sha256(each.encode(errors="surrogatepass")).digest() for each in (given, expected))
    return hmac.compare_digest(*digests)


def _without_port(host: str) -> str:
    try:
        return urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""
