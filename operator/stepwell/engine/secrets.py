"""Which Secrets a workflow may use, and reading them.

The operator can read Secrets that a workflow's author cannot, and an HTTP binding sends a value
wherever its author likes. So a Secret's owner has to opt in.
"""

import asyncio
import base64
from dataclasses import dataclass
from typing import Literal, TypeAlias
from weakref import WeakValueDictionary

from stepwell.engine.clock import now
from stepwell.engine.store import Forbidden, Kind, NotFound, Store, Unavailable
from stepwell.engine.storing.sealing import KEY_SECRET
from stepwell.problems import Fault, suggest
from stepwell.resources.base import GROUP
from stepwell.resources.bindings import SecretKey
from stepwell.resources.names import is_name
from stepwell.values import JsonObject

SECRET_UNAVAILABLE = "SecretUnavailable"
USABLE_LABEL = f"{GROUP}/usable"

CACHE_SECONDS = 5
"""How long a rotated value, or a label that was taken away, can go unnoticed."""

_CACHED_SECRETS = 128
_FIRST_PAUSE_SECONDS = 0.1
_LONGEST_PAUSE_SECONDS = 10

_Place: TypeAlias = tuple[str, str]


@dataclass(frozen=True, slots=True)
class SecretPolicy:
    """Which Secrets of its own namespace a workflow may use."""

    mode: Literal["labelled", "all", "none"] = "labelled"


class _Reading:
    """One look at a Secret. If the caller who makes it is cancelled, the next in line takes over."""

    def __init__(self) -> None:
        self.lock = asyncio.Lock()
        self.answer: JsonObject | Fault | None = None


class Secrets:
    """Each method raises a `Fault` that names the Secret and the fix, and waits out a store that is down."""

    def __init__(self, store: Store, policy: SecretPolicy) -> None:
        self.policy = policy
        self._store = store
        self._cached: dict[_Place, tuple[float, JsonObject]] = {}
        self._readings = WeakValueDictionary[_Place, _Reading]()

    async def read(self, namespace: str, source: SecretKey) -> str:
        """One value, exactly as it is stored."""
        return _value(namespace, source.name, await self._usable(namespace, source.name), source.key)

    async def read_all(self, namespace: str, name: str) -> dict[str, str]:
        """Every value, trimmed, by its key."""
        secret = await self._usable(namespace, name)
        return {key: trimmed(_value(namespace, name, secret, key)) for key in _keys(secret)}

    async def check(self, namespace: str, name: str) -> None:
        """Return if a Job may mount this Secret."""
        await self._usable(namespace, name)

    async def _usable(self, namespace: str, name: str) -> JsonObject:
        if self.policy.mode == "none":
            reason = "may not be used: Secrets are turned off for workflows. An administrator can allow them."
            raise _unavailable(namespace, name, reason)
        if not is_name(name):
            raise _unavailable(namespace, name, "cannot exist. A name has only a-z, 0-9, '-' and '.'.")
        if name == KEY_SECRET:
            raise _unavailable(
                namespace, name, "may not be used: it holds the key to Stepwell's checkpoints."
            )
        place = (namespace, name)
        if (cached := self._cached.get(place)) and 0 <= now() - cached[0] < CACHE_SECONDS:
            return cached[1]
        # A thousand iterations that start together make one request between them.
        if (reading := self._readings.get(place)) is None:
            reading = self._readings[place] = _Reading()
        async with reading.lock:
            if reading.answer is None:
                reading.answer = await self._read_afresh(place)
                del self._readings[place]
        if isinstance(reading.answer, Fault):
            raise Fault(reading.answer.name, reading.answer.message)
        return reading.answer

    async def _read_afresh(self, place: _Place) -> JsonObject | Fault:
        self._cached.pop(place, None)
        try:
            secret = self._admit(*place, await self._get(*place))
        except Fault as fault:
            return fault
        if len(self._cached) >= _CACHED_SECRETS:
            del self._cached[next(iter(self._cached))]
        self._cached[place] = (now(), secret)
        return secret

    def _admit(self, namespace: str, name: str, secret: JsonObject | None) -> JsonObject:
        needs_label = self.policy.mode != "all"
        if secret is None:
            labelled = f', with the label {USABLE_LABEL}: "true"' if needs_label else ""
            raise _unavailable(namespace, name, f"does not exist. Create it{labelled}.")
        if needs_label and (secret["metadata"].get("labels") or {}).get(USABLE_LABEL) != "true":
            command = f"kubectl label --overwrite -n {namespace} secret {name} {USABLE_LABEL}=true"
            raise _unavailable(namespace, name, f"is not labelled for workflows. To allow it: {command}")
        return secret

    async def _get(self, namespace: str, name: str) -> JsonObject | None:
        pause_seconds = _FIRST_PAUSE_SECONDS
        while True:
            try:
                return await self._store.get(Kind.SECRET, namespace, name)
            except NotFound:
                return None
            except Forbidden:
                reason = 'cannot be read. Grant the operator "get" on Secrets in this namespace.'
                raise _unavailable(namespace, name, reason) from None
            except Unavailable:
                await asyncio.sleep(pause_seconds)
                pause_seconds = min(2 * pause_seconds, _LONGEST_PAUSE_SECONDS)


def trimmed(value: str) -> str:
    """`echo` and editors leave a newline at the end of a file, and some a mark at its start."""
    return value.removeprefix("\ufeff").rstrip("\r\n")


def _keys(secret: JsonObject) -> list[str]:
    return sorted({*(secret.get("stringData") or ()), *(secret.get("data") or ())})


def _value(namespace: str, name: str, secret: JsonObject, key: str) -> str:
    if key in (plain := secret.get("stringData") or {}):
        return str(plain[key])
    if key not in (encoded := secret.get("data") or {}):
        raise _unavailable(namespace, name, f'has no key "{key}". {suggest(key, _keys(secret), "keys")}')
    try:
        return base64.b64decode(encoded[key]).decode()
    except ValueError:
        reason = f'has a key "{key}" that is not UTF-8 text. Store it as text.'
        raise _unavailable(namespace, name, reason) from None


def _unavailable(namespace: str, name: str, reason: str) -> Fault:
    return Fault(SECRET_UNAVAILABLE, f"Secret {namespace}/{name} {reason}")
