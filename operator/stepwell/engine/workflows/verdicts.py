"""Whether a Workflow can run, and on which revision: compiling it, and checking it against its relatives."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from stepwell.engine.clock import now
from stepwell.engine.conditions import Reason, Standing, current_status
from stepwell.engine.context import Context
from stepwell.engine.mirroring.mirror import id_of
from stepwell.engine.store import Forbidden, Invalid, StoreError, TooLarge
from stepwell.engine.workflows.assets import AssetsUnavailable, compile_with_assets
from stepwell.problems import Fault, InvalidInput, Problem
from stepwell.resources.compiling import Compiled, check_inheritance, check_subflows
from stepwell.resources.names import Ref
from stepwell.values import JsonObject

logger = logging.getLogger(__name__)

# ConfigMaps and URLs are not watched, so those that a Workflow reads are read again.
_FIRST_RETRY_SECONDS = 5.0
_REFRESH_SECONDS = 60.0


@dataclass(frozen=True, slots=True)
class Verdict:
    """What came of compiling one generation."""

    generation: int
    problems: Sequence[Problem]
    compiled: Compiled | None = None
    revision: str | None = None
    cause: str = Reason.INVALID
    """The reason to give if a problem is an error."""
    expires_at: float | None = None
    """When to compile again, if that could come out differently."""

    @property
    def errors(self) -> list[Problem]:
        return [problem for problem in self.problems if not problem.warning]

    @property
    def standing(self) -> Standing:
        if not self.errors:
            return Standing.CURRENT
        may_pass = self.cause in (Reason.ASSETS_UNAVAILABLE, Reason.REVISION_REFUSED)
        return Standing.IN_PROGRESS if may_pass else Standing.FAILED


class Judge:
    """Compiles each generation of one Workflow once, and again only for the sake of its assets."""

    def __init__(self, context: Context, ref: Ref) -> None:
        self.last: Verdict | None = None
        self._context = context
        self._ref = ref
        self._retry_seconds = _FIRST_RETRY_SECONDS

    @property
    def has_relatives(self) -> bool:
        """Whether the verdict depends on the namespace's other Workflows."""
        compiled = self.last and self.last.compiled
        return bool(compiled and (compiled.program.needs or compiled.program.subflows))

    async def judge(self, workflow: JsonObject) -> Verdict:
        last, published = self.last, _published_revision(workflow)
        if last is None or last.generation != workflow["metadata"]["generation"]:
            self._retry_seconds = _FIRST_RETRY_SECONDS
            last = await self._compile(workflow)
        elif last.expires_at is not None and now() >= last.expires_at:
            last = await self._compile(workflow)
        elif published not in (None, last.revision):
            # Another replica has read other assets. Each answering the other's write would never end.
            last = await self._adopt(workflow, ()) or last
        self.last = last
        if last.compiled is None or not self.has_relatives:
            return last
        return replace(last, problems=[*last.problems, *await self._among_relatives(last.compiled)])

    async def _compile(self, workflow: JsonObject) -> Verdict:
        generation = workflow["metadata"]["generation"]
        try:
            compiled, assets = await compile_with_assets(self._context.host, workflow)
        except AssetsUnavailable as error:
            return await self._try_later(workflow, error.problems, Reason.ASSETS_UNAVAILABLE)
        except InvalidInput as error:
            return Verdict(generation, error.problems)
        except StoreError:
            raise
        except Exception as error:
            logger.exception("Workflow %s cannot be compiled", self._ref)
            message = f"Stepwell broke on this definition: {type(error).__name__}: {error}"
            return Verdict(generation, [Problem(message)], cause=Reason.INTERNAL_ERROR)
        try:
            revision = await self._context.revisions.publish(workflow, assets, compiled)
        except (Forbidden, Invalid) as error:
            problems = [Problem(f"its revision, which holds its spec and assets, cannot be stored: {error}")]
            cause = Reason.INVALID if isinstance(error, TooLarge) else Reason.REVISION_REFUSED
            return await self._try_later(workflow, problems, cause)
        self._retry_seconds = _FIRST_RETRY_SECONDS
        expires_at = now() + _REFRESH_SECONDS if assets else None
        return Verdict(generation, compiled.warnings, compiled, revision, expires_at=expires_at)

    async def _try_later(self, workflow: JsonObject, problems: Sequence[Problem], cause: str) -> Verdict:
        """A generation that already has a revision keeps it meanwhile."""
        if kept := await self._adopt(workflow, [replace(problem, warning=True) for problem in problems]):
            return kept
        delay, self._retry_seconds = self._retry_seconds, min(2 * self._retry_seconds, _REFRESH_SECONDS)
        return Verdict(workflow["metadata"]["generation"], problems, cause=cause, expires_at=now() + delay)

    async def _adopt(self, workflow: JsonObject, warnings: Sequence[Problem]) -> Verdict | None:
        """Go on with the revision that the status names."""
        if (revision := _published_revision(workflow)) is None:
            return None
        try:
            compiled = await self._context.revisions.load(self._ref.namespace, revision)
        except Fault:
            return None
        generation, problems = workflow["metadata"]["generation"], [*compiled.warnings, *warnings]
        return Verdict(generation, problems, compiled, revision, expires_at=now() + _REFRESH_SECONDS)

    async def _among_relatives(self, compiled: Compiled) -> list[Problem]:
        ref, program = self._ref, compiled.program
        relatives = self._context.mirror.workflows.within(ref.namespace)
        known = {name for each in relatives for name in (each["metadata"]["name"], id_of(each)) if name}
        problems = check_subflows(program, known)
        if not program.needs:
            return problems
        programs = {}
        for each in relatives:
            if revision := each.get("status", {}).get("revision"):
                with suppress(Fault):
                    loaded = await self._context.revisions.load(ref.namespace, revision)
                    programs[each["metadata"]["name"]] = loaded.program
        return problems + check_inheritance(ref.name, programs | {ref.name: program})


def _published_revision(workflow: JsonObject) -> str | None:
    return current_status(workflow).get("revision")
