"""The agent's endpoints from the worker's side, across restarts of the server."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import urllib3

from stepwell.values import Json, JsonObject, dump_json, load_json

logger = logging.getLogger(__name__)

# Well within the time that a restarted server gives workers to renew their claims.
PAUSE_SECONDS = 0.5
_TIMEOUT = urllib3.Timeout(connect=5, read=60)
_RENEWALS_A_CLAIM = 3
_PASSING_STATUSES = (408, 409, 429)


class Unreachable(Exception):
    """There was no answer, or one that says to try again. The request may have been carried out."""


class Refused(Exception):
    """The server will not take this request, however often it is sent."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(f"{status}: {message}")
        self.status = status


class Connection:
    def __init__(self, base_url: str, token: Callable[[], str | None], connections: int) -> None:
        self._base_url = base_url
        self._token = token
        self._pool = urllib3.PoolManager(maxsize=connections, retries=False, timeout=_TIMEOUT)
        self._is_down = False

    def send(self, path: str, body: Json = None) -> JsonObject:
        """One attempt: a POST if there is a body."""
        headers = {"Content-Type": "application/json"}
        headers |= {"Authorization": f"Bearer {token}"} if (token := self._token()) else {}
        method, text = ("GET", None) if body is None else ("POST", dump_json(body))
        try:
            reply = self._pool.request(method, self._base_url + path, body=text, headers=headers)
        except urllib3.exceptions.HTTPError as error:
            raise self._unreachable(str(error)) from None
        value = _object_in(reply.data)
        cause = str((value or {}).get("message", "the reply is not Stepwell's"))
        if reply.status >= 500 or reply.status in _PASSING_STATUSES:
            raise self._unreachable(f"{reply.status}: {cause}")
        if self._is_down:
            self._is_down = False
            logger.info("The server answers again")
        if reply.status != 200 or value is None:
            raise Refused(reply.status, cause)
        return value

    def insist(self, path: str, body: Json = None) -> JsonObject:
        """For a request that does no harm when it is repeated."""
        while True:
            with suppress(Unreachable):
                return self.send(path, body)
            time.sleep(PAUSE_SECONDS)

    @contextmanager
    def renewing(self, path: str, claim_seconds: float) -> Iterator[None]:
        """Keep a job's claim from lapsing for as long as this process lives and is at work on it."""
        done, interval_seconds = threading.Event(), claim_seconds / _RENEWALS_A_CLAIM

        def renew() -> None:
            pause_seconds = interval_seconds
            while not done.wait(pause_seconds):
                try:
                    self.send(path, {"status": "running"})
                    pause_seconds = interval_seconds
                except (Unreachable, Refused):
                    pause_seconds = min(PAUSE_SECONDS, interval_seconds)

        threading.Thread(target=renew, daemon=True).start()
        try:
            yield
        finally:
            done.set()

    def _unreachable(self, cause: str) -> Unreachable:
        if not self._is_down:
            self._is_down = True
            logger.warning("The server does not answer, and is tried again until it does: %s", cause)
        return Unreachable(cause)


def _object_in(content: bytes) -> JsonObject | None:
    with suppress(ValueError):
        if isinstance(value := load_json(content), dict):
            return value
    return None
