"""The worker's threads. One only decides, so that long tasks never hold up hooks and events."""

import logging
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from urllib.parse import quote, urlencode

from stepwell.problems import InvalidInput, Problem
from stepwell.values import JsonObject
from stepwell.worker import library
from stepwell.worker.classes import Classes, import_boot
from stepwell.worker.connection import PAUSE_SECONDS, Connection, Refused, Unreachable
from stepwell.worker.decisions import decide
from stepwell.worker.memory import Memory
from stepwell.worker.tasks import run_task

logger = logging.getLogger(__name__)

# Also how long an idle worker may take to stop.
_POLL_SECONDS = 2
_REFUSED_PAUSE_SECONDS = 5


@dataclass(frozen=True, slots=True)
class Settings:
    base_url: str
    """The protocol's root in one namespace."""
    environment: str | None
    token: Callable[[], str | None]
    tasks_at_once: int
    claim_seconds: float


class Worker:
    def __init__(self, module: str, settings: Settings) -> None:
        """Imports the user's module. Raises InvalidInput."""
        self._settings = settings
        self._stopping = threading.Event()
        self._has_been_admitted = False
        self._refusal: Refused | None = None
        self._actions: dict[str, tuple[str, Callable[[Connection, Classes, JsonObject, str], None]]] = {
            "DecisionScheduled": ("decisions", partial(decide, Memory())),
            "TaskScheduled": ("tasks", run_task),
        }
        # Before the import, which may already call the gateway, and after it, which may set the variables.
        library.aim_at(f"{settings.base_url}/graphql")
        library.use_token(settings.token())
        boot = import_boot(module)
        library.aim_at(f"{settings.base_url}/graphql")
        self._classes = Classes(boot)
        if not (self._classes.workflows or self._classes.tasks):
            raise InvalidInput(Problem("it defines and imports no Workflow or Task of zenaton", file=module))
        self._environment = settings.environment or library.configured_environment() or "default"
        library.adopt(self._classes, self._environment)
        self._connection = Connection(settings.base_url, self._token, 2 * (settings.tasks_at_once + 1))

    def run(self) -> None:
        """Returns once `stop` has been called and the jobs under way are done."""
        classes = self._classes
        menus = [classes.workflows, *[classes.tasks] * self._settings.tasks_at_once]
        threads = [
            threading.Thread(target=self._serve, args=(names,), daemon=True) for names in menus if names
        ]
        names = ", ".join([*classes.workflows, *classes.tasks])
        logger.info(
            "Working for %s in the environment %s: %s", self._settings.base_url, self._environment, names
        )
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
        if self._refusal is not None:
            raise InvalidInput(
                Problem(f"it refuses this worker: {self._refusal}", file=self._settings.base_url)
            )

    def stop(self) -> None:
        self._stopping.set()

    def _token(self) -> str | None:
        library.use_token(token := self._settings.token())
        return token

    def _serve(self, names: Sequence[str]) -> None:
        query = {"wait": _POLL_SECONDS, "claim": self._settings.claim_seconds, "names": ",".join(names)}
        path = f"/env/{quote(self._environment, safe='')}/lang/python/job?{urlencode(query, safe=',')}"
        while not self._stopping.is_set():
            try:
                job = self._connection.send(path)
            except Unreachable:
                self._stopping.wait(PAUSE_SECONDS)
            except Refused as refusal:
                self._bear(refusal)
            else:
                self._has_been_admitted = True
                if job.get("action") in self._actions:
                    self._work(job)

    def _bear(self, refusal: Refused) -> None:
        """At the start it is a mistake in the options. Later it may be a token that is being replaced."""
        if self._has_been_admitted:
            logger.warning("The server refuses this worker: %s", refusal)
            self._stopping.wait(_REFUSED_PAUSE_SECONDS)
        else:
            self._refusal = refusal
            self.stop()

    def _work(self, job: JsonObject) -> None:
        folder, carry_out = self._actions[job["action"]]
        path = f"/{folder}/{quote(job['uuid'], safe='')}"
        try:
            with self._connection.renewing(path, self._settings.claim_seconds):
                carry_out(self._connection, self._classes, job, path)
        except (Refused, Unreachable) as error:
            logger.warning("%s of %s is given up: %s", job["name"], job["instance"], error)
        except Exception:
            logger.exception("%s of %s is given up", job["name"], job["instance"])
