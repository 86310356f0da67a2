"""The task `run` for a container, a shell command or a script, each of which is a Job.

Only the definition's own text becomes a program. Data reaches it as arguments, variables and standard input.
"""

import re
from dataclasses import dataclass, replace

from stepwell.dialects.serverless.v10 import errors
from stepwell.dialects.serverless.v10.background import leave_running
from stepwell.dialects.serverless.v10.expressions import EMBEDDED, Read, is_expression, program, template
from stepwell.dialects.serverless.v10.resources import address
from stepwell.dialects.serverless.v10.sites import Site
from stepwell.dialects.serverless.v10.task_models import Container, Running, Script
from stepwell.expressions.jq import Jq, Variables, as_one_value, unwrap
from stepwell.kernel import Call, Failure, Node, Outcome, Reply, Scope, Success
from stepwell.limits import KIB
from stepwell.values import Json, JsonObject, as_text, dump_json

_SHELL_IMAGE = "alpine:3.22"
_PYTHON_IMAGE = "python:3.13-slim"
_NODE_IMAGE = "node:22-slim"
_PULL_POLICIES = {"always": "Always", "ifNotPresent": "IfNotPresent", "never": "Never"}

_STDIN_VARIABLE = "STEPWELL_STDIN"
# A Pod's log mixes the two streams, so standard error is held back and printed last, after a line ($1)
# that the program cannot know.
_WRAPPER = f"""divider=$1; shift
{{ errors=$(printf %s "${_STDIN_VARIABLE}" | "$@" 2>&1 >&3 3>&-); code=$?; }} 3>&1
[ -z "$errors" ] || printf '\\n%s\\n%s\\n' "$divider" "$errors"
exit $code"""

_NAMED_VARIABLE = "STEPWELL_ARGUMENTS"
# These make each member a global variable, and leave the script's own text and line numbers as they are.
_PYTHON_LOADER = (
    "(lambda run, scope, json, os, sys: scope.update("
    f"json.loads(os.environ['{_NAMED_VARIABLE}'])) or run(sys.argv.pop(1), scope))"
    "(exec, globals(), *map(__import__, ('json', 'os', 'sys')))"
)
_NODE_LOADER = (
    "data:text/javascript,"
    f"for (const [name, value] of Object.entries(JSON.parse(process.env.{_NAMED_VARIABLE})))"
    " Object.defineProperty(globalThis, name, {value, writable: true, configurable: true})"
)

_NAME_CHARACTERS = 63
_DETAIL_CHARACTERS = 1 * KIB
_MODULE_SYNTAX = re.compile(r"^\s*(import\s*[\w{*\"']|export\s)", re.MULTILINE)
_SHELL_VARIABLE = re.compile(r"\$\{[\w@*#]+[}:=?+%#-]")
_READS_ARGUMENTS = re.compile(r"\$\{?[1-9@*#]|\bgetopts\b")
# It starts with a program: after a bare `NAME=value`, the first argument would be run as one.
_PLAIN_COMMAND = re.compile(r"[\w./-]+([ \t][^\n;&|<>()`#\\]*)?")
_SECRET_KEY = re.compile(r"\$secrets\.(\w+)\.(\w+)")
_AS_DATA = "Pass data in arguments, environment or stdin."


def process(site: Site, run: Running, name: str) -> Node:
    kind = next(each for each in ("container", "script", "shell") if getattr(run, each))
    inner, is_bound = site.at(kind), site.offer(name)
    if is_bound:
        job = None
    elif run.container:
        job = _container(inner, run.container, run.return_, name)
    elif run.script:
        job = _script(inner, run.script, name)
    else:
        job = {"image": _SHELL_IMAGE, "command": _shell_command(inner)}
    variables = inner.at("environment").value or {}
    secrets = {key: source for key, value in variables.items() if job and (source := _secret_key(value))}
    readers = {field: template(inner.at(field)) for field in ("stdin", "arguments", "environment")}
    if job and isinstance(inner.at("arguments").value, dict) and not run.script:
        readers["arguments"] = _options(inner.at("arguments"))
    container_name = template(inner.at("name")) if job and inner.at("name").value else None
    return _Process(name, job, secrets, readers, container_name, run.return_, run.await_, site.timed)


def _options(site: Site) -> Read:
    """A map, as the schema had before 1.0.3. As in the Java SDK, an entry is `key=value`, or a bare `key`."""
    entries = [
        (program(site.at(key), key) if is_expression(key) else key, template(site.at(key)), value is None)
        for key, value in site.value.items()
    ]

    def words(data: Json, variables: Variables) -> list[str]:
        return [
            (as_text(key.evaluate(data, variables)) if isinstance(key, Jq) else key)
            + ("" if is_bare else f"={as_text(value.evaluate(data, variables))}")
            for key, value, is_bare in entries
        ]

    return Read(site, as_one_value(words))


def _container(site: Site, container: Container, wanted: str, name: str) -> JsonObject:
    for field in ("ports", "volumes"):
        if getattr(container, field):
            site.at(field).not_run(
                f"a container's {field}", f'Bind "{name}" in spec.functions to a Job with a template.'
            )
    if is_expression(container.image):
        site.at("image").not_run("an image that data chooses", "Choose between run tasks with a switch.")
    if container.lifetime is not None:
        site.at("lifetime").warn(
            "this has no effect: a Job is removed within 5 minutes of its result being stored"
        )
    job: JsonObject = {"image": container.image}
    if container.pull_policy or container.name:
        job = {"template": _pod(container.image, container.pull_policy)}
    if container.command is not None:
        return job | {"command": _shell_command(site)}
    if container.stdin is not None:
        site.at("stdin").not_run("stdin for an image's own entry point", 'Name the program in "command".')
    if wanted in ("stderr", "all"):
        site.warn('without "command" the two streams cannot be told apart, so each holds the whole log')
    return job


def _pod(image: str, pull_policy: str | None) -> JsonObject:
    """As confined as the Pod of a binding that gives only an image."""
    main = {"name": "main", "image": image}
    if pull_policy:
        main["imagePullPolicy"] = _PULL_POLICIES[pull_policy]
    return {
        "spec": {
            "securityContext": {"seccompProfile": {"type": "RuntimeDefault"}},
            "containers": [main | {"securityContext": {"allowPrivilegeEscalation": False}}],
        }
    }


def _renamed(pod: JsonObject, name: str) -> JsonObject:
    """Kubernetes allows fewer names than Docker does."""
    label = re.sub(r"[^a-z0-9]+", "-", name[: 1 * KIB].lower()).strip("-")[:_NAME_CHARACTERS].rstrip("-")
    (main,) = pod["spec"]["containers"]
    return {"spec": pod["spec"] | {"containers": [main | {"name": label or main["name"]}]}}


def _shell_command(site: Site) -> list[str]:
    """A plain command that does not place its arguments itself gets them at its end."""
    command = site.at("command").value
    if EMBEDDED.search(command) or (is_expression(command) and not _SHELL_VARIABLE.match(command.lstrip())):
        site.at("command").not_run("expressions in a command, where data would become code", _AS_DATA)
    if site.at("arguments").value and not _READS_ARGUMENTS.search(command):
        if _PLAIN_COMMAND.fullmatch(command.strip()):
            command = f'{command.strip()} "$@"'
        else:
            site.at("arguments").warn('the command does not read these. Place them with "$1" or "$@".')
    return ["sh", "-c", command, "sh"]


def _script(site: Site, script: Script, name: str) -> JsonObject:
    if is_expression(script.code):
        site.at("code").not_run("code that an expression gives", _AS_DATA)
    uri = address(site.at("source"))
    code = (site.at("source").asset(uri, "script") if uri else script.code) or ""
    is_named = isinstance(script.arguments, dict) and bool(script.arguments)
    for key in script.arguments if is_named else ():
        if not key.isidentifier():
            site.at("arguments", key).refuse(
                f'"{key}" cannot be the name of a variable. For the command line, write arguments as a list.'
            )
    if script.language.lower() == "python":
        loader = [_PYTHON_LOADER] if is_named else []
        return {"image": _PYTHON_IMAGE, "command": ["python", "-c", *loader, code]}
    if script.language.lower() not in ("js", "javascript"):
        way_round = f'The languages are js and python. Use a container, or bind "{name}" in spec.functions.'
        site.at("language").not_run(f'scripts in "{script.language}"', way_round)
    notation = "module" if _MODULE_SYNTAX.search(code) else "commonjs"
    # Scripts expect their own name before the arguments in process.argv.
    words = [f"--input-type={notation}", f"--eval={code}", "script"]
    loader = [f"--import={_NODE_LOADER}"] if is_named else []
    return {"image": _NODE_IMAGE, "command": ["node", *loader, *words]}


def _secret_key(value: Json) -> JsonObject | None:
    """A variable that is just one key of a Secret is passed by reference, and so stays out of the Job."""
    found = _SECRET_KEY.fullmatch(unwrap(value) or "") if isinstance(value, str) else None
    return {"name": found[1], "key": found[2]} if found else None


@dataclass(eq=False)
class _Process(Node):
    name: str
    job: JsonObject | None
    """None where the Workflow binds the task."""
    secrets: JsonObject
    readers: dict[str, Read]
    container_name: Read | None
    wanted: str
    is_awaited: bool
    timed: bool

    def start(self, value: Json, here: Scope) -> Reply:
        call = self._call(value, here)
        if not self.is_awaited:
            return leave_running(call, here)
        here.wait("job", replace(call, timed=self.timed, transcript=self.job is not None))
        return None

    def _call(self, value: Json, here: Scope) -> Call:
        given = {field: read(value, here) for field, read in self.readers.items()}
        if self.secrets:
            given["environment"] = {
                name: each for name, each in given["environment"].items() if name not in self.secrets
            }
        parameters = {field: each for field, each in given.items() if each is not None}
        if self.job is None:
            return Call(self.name, parameters)
        variables = {
            name: as_text(each) for name, each in (given["environment"] or {}).items() if each is not None
        }
        job = self.job | {"env": variables, "secretEnv": self.secrets}
        if self.container_name and (name := self.container_name(value, here)) is not None:
            job["template"] = _renamed(job["template"], as_text(name))
        if given["arguments"] and isinstance(given["arguments"], dict):
            variables[_NAMED_VARIABLE] = dump_json(given["arguments"])
        elif given["arguments"]:
            job["args"] = [as_text(each) for each in given["arguments"]]
        if "command" in job:
            job["command"] = ["sh", "-c", _WRAPPER, "sh", _divider(here), *job["command"]]
            variables[_STDIN_VARIABLE] = "" if given["stdin"] is None else as_text(given["stdin"])
        return Call(self.name, parameters, {"job": job})

    def resume(self, slot: str, outcome: Outcome, here: Scope) -> Reply:
        if not isinstance(outcome, Failure):
            result = self._read(outcome.value, here)
        elif self.job is None and outcome.details.get("reason") == "Error":
            result = {
                "code": outcome.details["exitCode"],
                "stdout": "",
                "stderr": outcome.details.get("log", ""),
            }
        else:
            return outcome
        if result["code"] and self.wanted not in ("code", "all"):
            said = (result["stderr"] or result["stdout"])[-_DETAIL_CHARACTERS:]
            detail = f"The process exited with code {result['code']}" + (f": {said}" if said else ".")
            failed = errors.standard("runtime", "ProcessFailed", detail, {"exitCode": result["code"]})
            return outcome if isinstance(outcome, Failure) else failed
        return Success(result if self.wanted == "all" else result.get(self.wanted))

    def _read(self, result: Json, here: Scope) -> JsonObject:
        if self.job is None:
            return {"code": 0, "stdout": result, "stderr": ""}
        stdout, _, stderr = result["log"].partition(f"\n{_divider(here)}\n")
        if "command" not in self.job:
            stderr = stdout
        return {"code": result["code"], "stdout": stdout.rstrip("\r\n"), "stderr": stderr.rstrip("\r\n")}


def _divider(here: Scope) -> str:
    return f"--- standard error {here.id} ---"
