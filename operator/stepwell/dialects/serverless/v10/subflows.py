"""The task `run` for a workflow, which is a child instance."""

from stepwell.dialects.serverless.v10.background import leave_running
from stepwell.dialects.serverless.v10.expressions import template
from stepwell.dialects.serverless.v10.sites import Site
from stepwell.dialects.serverless.v10.task_models import Running, Subflow
from stepwell.kernel import Call, Child, Failure, Node, Outcome, Reply, Scope, Success
from stepwell.values import Json


def subflow(site: Site, run: Running, workflow: Subflow, name: str) -> Node:
    if run.return_ not in ("stdout", "none"):
        site.at("return").refuse(f"a workflow has an output, and no {run.return_} to return")
    if not (is_bound := site.offer(name)):
        missing = site.at("workflow", "name").problem(f'there is no workflow "{workflow.name}"')
        site.findings.subflows.setdefault(workflow.name, missing)
    return _Subflow(site, run, workflow, name if is_bound else None)


class _Subflow(Node):
    def __init__(self, site: Site, run: Running, workflow: Subflow, bound_name: str | None) -> None:
        self._run, self._workflow, self._bound_name, self._timed = run, workflow, bound_name, site.timed
        self._input = None if workflow.input is None else template(site.at("workflow", "input"))

    def start(self, value: Json, here: Scope) -> Reply:
        given = self._input(value, here) if self._input else value
        if self._bound_name is not None:
            if not self._run.await_:
                return leave_running(Call(self._bound_name, given), here)
            here.wait("child", Call(self._bound_name, given, timed=self._timed))
        else:
            wanted, detached = self._workflow, not self._run.await_
            child = Child(wanted.name, given, detached, version=wanted.version, namespace=wanted.namespace)
            here.wait("child", child)
        return None

    def resume(self, slot: str, outcome: Outcome, here: Scope) -> Reply:
        if isinstance(outcome, Failure):
            return outcome
        if not self._run.await_:
            return Success(here.lookup("$input"))
        # A child in another notation may end with an escape of its own, which means nothing here.
        return Success(None if self._run.return_ == "none" else outcome.value)
