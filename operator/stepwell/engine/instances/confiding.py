"""Giving a run the Secrets that its definition reads. From then on its checkpoint is encrypted."""

import re
from collections.abc import Collection
from dataclasses import replace

from stepwell.engine.clock import now
from stepwell.engine.conditions import Reason
from stepwell.engine.context import Context
from stepwell.engine.instances.views import Hold
from stepwell.engine.secrets import SECRET_UNAVAILABLE
from stepwell.engine.store import Forbidden
from stepwell.engine.storing.checkpoints import Checkpoint
from stepwell.engine.storing.sealing import WrongKey, derived_key
from stepwell.expressions.times import parse_time
from stepwell.problems import Fault
from stepwell.resources.names import is_name, slug
from stepwell.values import JsonObject

# Secrets are not watched. The longer an instance has waited, the less often it looks.
_SHORTEST_PAUSE_SECONDS = 1.0
_LONGEST_PAUSE_SECONDS = 15.0
_PAUSES_IN_A_WAIT = 4

_WORD_BOUNDARY = re.compile(r"(?<=[a-z0-9])(?=[A-Z])")


def secret_name(written: str) -> str:
    """Definitions write `DB_PASSWORD` or `dbPassword`, which no Secret can be called."""
    return written if is_name(written) else slug(_WORD_BOUNDARY.sub("-", written), 253) or written


async def confide(
    context: Context, instance: JsonObject, checkpoint: Checkpoint, names: Collection[str]
) -> Checkpoint | Hold:
    """The checkpoint with the Secrets as they now are. Raises `Fault` where waiting is of no use."""
    if not names or checkpoint.run is None or checkpoint.outcome is not None:
        return checkpoint
    try:
        secrets = await _read(context, instance["metadata"]["namespace"], names)
    except Fault as fault:
        if context.settings.one_off:
            raise
        waited_seconds = now() - parse_time(instance["metadata"]["creationTimestamp"])
        pause = min(max(waited_seconds / _PAUSES_IN_A_WAIT, _SHORTEST_PAUSE_SECONDS), _LONGEST_PAUSE_SECONDS)
        return Hold(Reason.SECRET_UNAVAILABLE, f"a Secret: {fault.message}", now() + pause)
    run = replace(checkpoint.run, shared=checkpoint.run.shared | {"secrets": secrets})
    values = {value for secret in secrets.values() for value in secret.values() if value}
    return replace(checkpoint, run=run, concealed=sorted(values.union(checkpoint.concealed or ())))


async def _read(context: Context, namespace: str, names: Collection[str]) -> dict[str, dict[str, str]]:
    secrets = {name: await context.secrets.read_all(namespace, secret_name(name)) for name in sorted(names)}
    try:
        # Found out at the first write, this could not be told in the status.
        await derived_key(context.store, namespace, "checkpoint", create=True)
    except (Forbidden, WrongKey) as error:
        raise Fault(SECRET_UNAVAILABLE, str(error)) from None
    return secrets
