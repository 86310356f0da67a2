"""The `JobLogs` of the Kubernetes host: a log lasts as long as its Pod."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress

from stepwell.engine import jobs
from stepwell.engine.ports import JobLog
from stepwell.engine.store import Forbidden, NotFound, StoreError
from stepwell.kube.api import Api
from stepwell.kube.jobs import reading
from stepwell.kube.jobs.policy import secrets_of
from stepwell.kube.jobs.sightings import leaf_of
from stepwell.resources.names import Ref
from stepwell.values import JsonObject

_NO_POD = "There is no log: the Job's Pod has been cleared away, or has yet to be created."


class KubeLogs:
    def __init__(self, api: Api) -> None:
        self._api = api

    async def read(self, instance: Ref, leaf_ids: Sequence[str]) -> list[JobLog]:
        pods = {leaf_of(pod): pod for pod in await reading.find_pods_of(self._api, instance)}
        return await asyncio.gather(*(self._log(pods.get(leaf_id)) for leaf_id in leaf_ids))

    async def _log(self, pod: JsonObject | None) -> JobLog:
        if pod is None:
            return JobLog(missing=_NO_POD)
        if (container := _telling_container(pod)) is None:
            return JobLog(missing="There is no log yet: the Job's program has not started.")
        try:
            text, is_whole = await reading.read_tail_of_log(self._api, Ref.of(pod), container)
            return jobs.shown_log(text, await self._secret_values(pod), is_whole=is_whole)
        except NotFound:
            return JobLog(missing=_NO_POD)
        except StoreError as error:
            return JobLog(missing=f"The log cannot be read: {error}")

    async def _secret_values(self, pod: JsonObject) -> set[str]:
        values: set[str] = set()
        for name, keys in secrets_of(pod["spec"]).items():
            # The gateway may read any Secret that a Job may use. A user who may not has the right to the
            # log as it is, or it would have been refused.
            with suppress(Forbidden, NotFound):
                values |= await reading.read_secret_values(self._api, Ref.of(pod).namespace, {name: keys})
        return values


def _telling_container(pod: JsonObject) -> str | None:
    """The main container, or before that has started, the init container that is in its way."""
    status, main = pod.get("status", {}), jobs.main_container(pod["spec"])["name"]
    statuses = [*status.get("initContainerStatuses", ()), *status.get("containerStatuses", ())]
    started = [each["name"] for each in statuses if each.get("state", {}).keys() & {"running", "terminated"}]
    return str(main) if main in started else next(reversed(started), None)
