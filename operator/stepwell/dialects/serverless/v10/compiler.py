"""From a definition's tasks to kernel nodes."""

from collections import Counter
from dataclasses import replace

from stepwell.dialects.serverless.changes import within_limits
from stepwell.dialects.serverless.v10 import calls, control, errors, flow
from stepwell.dialects.serverless.v10 import task_models as models
from stepwell.dialects.serverless.v10.authentication import Policy, policy
from stepwell.dialects.serverless.v10.data import Intake, Outlet
from stepwell.dialects.serverless.v10.durations import duration, timeout
from stepwell.dialects.serverless.v10.emitting import emitting
from stepwell.dialects.serverless.v10.exchanges import Exchange, Options
from stepwell.dialects.serverless.v10.expressions import condition, expression
from stepwell.dialects.serverless.v10.extensions import Extension, compile_extensions, extended
from stepwell.dialects.serverless.v10.flow import TaskList, TaskNode, WorkflowNode
from stepwell.dialects.serverless.v10.functions import FunctionCall, find_function
from stepwell.dialects.serverless.v10.listening import listening
from stepwell.dialects.serverless.v10.processes import process
from stepwell.dialects.serverless.v10.sites import NOTHING, Site
from stepwell.dialects.serverless.v10.subflows import subflow
from stepwell.dialects.serverless.v10.trying import trying
from stepwell.kernel import Call, Do, Join, Node, Sleep, Success, Then
from stepwell.limits import TASK_LEVELS
from stepwell.problems import nearest


class Compiler:
    def __init__(self, top: Site) -> None:
        self._top = top
        self._functions: dict[tuple[str, bool], tuple[Node, int]] = {}
        """Each function's node and how deeply its tasks nest, by its reference and whether it is timed."""
        self._calling: list[str] = []
        self._deepest = 0
        self._extensions: list[Extension] = []

    def workflow(self) -> Node:
        top = self._top
        self._extensions = compile_extensions(top.at("use", "extensions"), self.tasks)
        for name in top.used("functions"):
            self._function(top.at("use", "functions", name), name, top)
        inside = top.knowing("context", "input")
        allowed = timeout(top.at("timeout").knowing("input"))
        return WorkflowNode(self.tasks(top.at("do")), "", Intake.of(top), Outlet.of(inside), allowed)

    def tasks(self, site: Site) -> TaskList:
        entries = list(site.entries("task"))
        names = Counter(name for name, _ in entries)
        return self._list([(name, replace(entry, neighbours=names)) for name, entry in entries], "task")

    def _list(self, entries: list[tuple[str, Site]], label: str) -> TaskList:
        return TaskList(
            [self._task(site, name, label) for name, site in entries],
            [flow.directive(site.at("then")) for _, site in entries],
            {name: index for index, (name, _) in enumerate(entries)},
        )

    def _task(self, site: Site, name: str, label: str) -> Node:
        if (kind := models.kind_of(site.value)) is None:
            site.refuse(_no_kind(site))
        elif self._fits(site, levels=1):
            site = replace(site.knowing("context", "task", "input"), depth=site.depth + 1)
            if task := site.parse(models.KINDS[kind]):
                return self._enclosed(site, task, kind, name).labelled(label, name)
        return NOTHING

    def _enclosed(self, site: Site, task: models.Task, kind: str, name: str) -> Node:
        site.findings.tasks[site.reference] = {"name": name, "definition": site.value}
        allowed, written = timeout(site.at("timeout")), calls.authentication_of(site)
        credentials = policy(written) if written else None
        shown = credentials if credentials and credentials.shows_credentials else None
        inside = replace(site, timed=site.timed or allowed is not None)
        if shown:
            inside = inside.knowing("authorization")
        body = self._body(inside, task, name, credentials)
        return TaskNode(
            extended(body, kind, self._extensions) if site.within == "do" else body,
            site.reference,
            Intake.of(site),
            Outlet.of(inside),
            allowed,
            condition(site.at("if")),
            describes_itself=site.within != "extension",
            authorization=shown.descriptor if shown and not site.offer(name) else None,
        )

    def _body(self, site: Site, task: models.Task, name: str, credentials: Policy | None) -> Node:
        match task:
            case models.CallTask() if task.call in calls.BUILT_IN:
                return calls.built_in(site, name, credentials)
            case models.CallTask():
                return self._call(site, task, name)
            case models.DoTask():
                return self.tasks(site.at("do"))
            case models.ForTask():
                return control.looping(site, task, self.tasks)
            case models.ForkTask():
                return self._fork(site, task)
            case models.ListenTask():
                return listening(site, task, self.tasks)
            case models.TryTask():
                return trying(site, task, self.tasks)
        return _simple_body(site, task, name)

    def _fork(self, site: Site, task: models.ForkTask) -> Node:
        entries = replace(site, neighbours={}).at("fork", "branches").entries("task")
        branches = [self._list([entry], "task") for entry in entries]
        if not task.fork.compete:
            # Each branch may give back its input, so one fork after another multiplies the data.
            return Then(Join(branches), lambda _data, results, _here: Success(within_limits(results)))
        return Then(
            Join(branches, lambda _data: 1),
            lambda _data, results, _here: Success(next((each for each in results if each is not None), None)),
        )

    def _call(self, site: Site, task: models.CallTask, name: str) -> Node:
        read = expression(site.at("with"))
        if bound := next((each for each in (name, task.call) if site.offer(each)), None):
            return Exchange(lambda data, here: Call(bound, read(data, here)), Options(), None, site.timed)
        written = find_function(site.at("call"))
        return FunctionCall(self._function(written, task.call, site), read) if written else NOTHING

    def _function(self, written: Site, name: str, caller: Site) -> Node:
        """A function sees none of its caller's variables, so all its callers share one node."""
        if written.reference in self._calling:
            caller.at("call").not_run(
                f'the function "{name}", which calls itself', 'Loop with "then", or run a workflow.'
            )
            return NOTHING
        key = written.reference, caller.timed
        if key not in self._functions:
            site = replace(written, variables=self._top.variables, neighbours={}, within="function")
            deepest, self._deepest = self._deepest, caller.depth
            self._calling.append(written.reference)
            self._functions[key] = self._list([(name, site)], "function"), self._deepest - caller.depth
            self._calling.pop()
            self._deepest = deepest
        node, levels = self._functions[key]
        return node if self._fits(caller, levels) else NOTHING

    def _fits(self, site: Site, levels: int) -> bool:
        if site.depth + levels > TASK_LEVELS:
            site.refuse(f"tasks and functions nest deeper than the limit of {TASK_LEVELS} levels")
            return False
        self._deepest = max(self._deepest, site.depth + levels)
        return True


def _simple_body(site: Site, task: models.Task, name: str) -> Node:
    """The work of a task that holds no others."""
    match task:
        case models.EmitTask():
            return emitting(site, task)
        case models.RaiseTask():
            return errors.raising(site)
        case models.RunTask(run=run):
            site = site.at("run")
            if not run.await_ and site.at("return").value not in (None, "none"):
                site.at("return").warn("this has no effect with await: false, where the output is the input")
            return subflow(site, run, run.workflow, name) if run.workflow else process(site, run, name)
        case models.SetTask():
            read = expression(site.at("set"))
            return Do(lambda data, here: Success(read(data, here)))
        case models.SwitchTask():
            return control.switching(site)
    pause = duration(site.at("wait"))
    sleep = Do(lambda data, here: Sleep(pause(data, here).after(here.now)))
    return Then(sleep, lambda data, _result, _here: Success(data))


def _no_kind(site: Site) -> str:
    keys = site.value if isinstance(site.value, dict) else ()
    own = {field.alias for field in models.Task.model_fields.values()}
    guesses = ((key, nearest(key, models.KINDS, cutoff=0.6)) for key in keys if key not in own)
    hint = next((f' Did you mean "{kind}" for "{key}"?' for key, kind in guesses if kind), "")
    return f"a task needs one of these fields: {', '.join(sorted(models.KINDS))}.{hint}"
