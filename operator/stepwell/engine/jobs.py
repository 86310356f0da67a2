"""What a Job is given and what it gives back, which is the same on every host.

Either form of binding becomes a pod template in Kubernetes' own notation, where `$(NAME)` is a
variable and `$$` is a dollar. A kubelet reads that notation; the local host calls `expand`.
"""

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass

from stepwell import limits
from stepwell.engine.ports import Invocation, JobLog
from stepwell.engine.redaction import Redactor
from stepwell.expressions.errors import EvaluationError
from stepwell.expressions.templates import Template, parse_template
from stepwell.kernel import FUNCTION_ERROR, LIMIT_ERROR, Failure, Success
from stepwell.problems import Fault
from stepwell.resources.bindings import JobBinding
from stepwell.resources.job_checks import KEY_VARIABLE, METADATA_VARIABLE, check_binding
from stepwell.values import Json, JsonObject, dump_json, load_json, nests_deeper_than

JOB_INVALID = "JobInvalid"
JOB_REFUSED = "JobRefused"
JOB_INPUT_INVALID = "JobInputInvalid"
JOB_OUTPUT_INVALID = "JobOutputInvalid"
JOB_IMAGE_UNAVAILABLE = "JobImageUnavailable"
JOB_START_FAILED = "JobStartFailed"
JOB_INIT_FAILED = "JobInitFailed"
JOB_OUT_OF_MEMORY = "JobOutOfMemory"
JOB_EVICTED = "JobEvicted"
JOB_DELETED = "JobDeleted"
JOB_LOST = "JobLost"

INPUT_BYTES = 1 * limits.MIB
"""The input file is one ConfigMap: joining several would need a program in the image."""

INLINE_INPUT_BYTES = 64 * limits.KIB
"""Input up to this is also a variable. It travels in the Job and its Pod, which every replica watches."""

WORD_BYTES = 128 * limits.KIB
"""Linux starts no program with an argument, or a `NAME=value`, of this size."""

OUTPUT_BYTES = 4 * limits.KIB
"""The kubelet cuts a termination message to this, so one of this size may have been cut."""

LOG_TAIL_CHARACTERS = 4 * limits.KIB
"""A failure is stored in status, and again in each handler's data."""

MAIN_CONTAINER = "main"

_REFERENCE = re.compile(r"\$\$|\$\(([^)]*)\)")
_OPEN_DOLLAR = re.compile(r"\$\$|\$\([^)]*\)|(\$)(?=\(|\Z)")
_UNPASSABLE = re.compile("[\0\ud800-\udfff]")
_SHORTEST_SECRET_LINE = 8
_REDACTED_CHARACTERS = 2 * limits.MIB  # Twice the largest Secret.
_WITHHELD = "[withheld: the Job's Secrets could not be read, so they could not be taken out]"


@dataclass(frozen=True, slots=True)
class Exit:
    """How a program ended."""

    code: int
    reason: str
    """As a kubelet says it: Completed, Error or OOMKilled."""
    output: bytes
    """What it wrote to its output file."""


def input_text(invocation: Invocation) -> str:
    """The content of the input file. Raises Fault."""
    text = dump_json(invocation.call.arguments)
    if len(text) > INPUT_BYTES:
        size = f"{len(text):,} bytes of JSON, and a Job takes at most {INPUT_BYTES:,}"
        raise Fault(LIMIT_ERROR, f"The parameters are {size}. Pass a reference to the data instead.")
    return text


def pod_template(invocation: Invocation, binding: JobBinding) -> JsonObject:
    """A new pod template with the parameters filled in, lacking only its input and output. Raises Fault."""
    problems = [each for each in check_binding(binding, templated=invocation.templated) if not each.warning]
    if problems:
        raise Fault(JOB_INVALID, f"The Job's binding is wrong: {'; '.join(map(str, problems))}")
    short_form = {"spec": {"containers": [{"name": MAIN_CONTAINER, "image": binding.image}]}}
    template: JsonObject = _without_nulls(binding.template or short_form)
    spec = template["spec"]
    main = main_container(spec)
    _apply_short_fields(binding, main)
    for container in (*spec.get("initContainers", []), *spec["containers"]):
        _fill_in(container, invocation)
    own = {KEY_VARIABLE: invocation.leaf_id, "TRACEPARENT": invocation.traceparent}
    if invocation.call.metadata:
        own[METADATA_VARIABLE] = _passable(dump_json(invocation.call.metadata), METADATA_VARIABLE)
    main["env"][:0] = [{"name": name, "value": escape(value)} for name, value in own.items()]
    return template


def main_container(spec: JsonObject) -> JsonObject:
    """The container whose end is the action's."""
    containers: list[JsonObject] = spec["containers"]
    return next((each for each in containers if each["name"] == MAIN_CONTAINER), containers[0])


def escape(text: str) -> str:
    """Text that `expand`, or a kubelet, gives back unchanged."""
    return text.replace("$", "$$")


def expand(text: str, variables: Mapping[str, str]) -> str:
    """Replace `$(NAME)` where it is defined and `$$` with `$`, in one pass as a kubelet does."""
    return _REFERENCE.sub(lambda found: "$" if found[1] is None else variables.get(found[1], found[0]), text)


def result_of_output(output: bytes, limit_bytes: int = OUTPUT_BYTES) -> Success:
    """The result of a program that succeeded and wrote its output file. Raises Fault."""
    if len(output) >= limit_bytes:
        advice = "Print a larger result as the last line of the log instead."
        raise Fault(LIMIT_ERROR, f"The Job's output file must be under {limit_bytes:,} bytes. {advice}")
    try:
        return _result(load_json(output))
    except ValueError as error:
        raise Fault(JOB_OUTPUT_INVALID, f"The Job's output file is not JSON: {error}") from None


def result_of_log(log: str) -> Success:
    """The result of a program that succeeded and left its output file empty. Raises Fault."""
    line = log.rstrip().rpartition("\n")[2]
    if len(line.encode()) > limits.RESPONSE_BYTES:
        raise line_too_long()
    try:
        return _result(load_json(line.removeprefix("\ufeff")))
    except ValueError:
        return Success(line or None)


def transcript(code: int, log: str) -> Success:
    """The result of a call that asks for all that the program said. Raises Fault."""
    if len(log.encode()) > limits.RESPONSE_BYTES:
        raise Fault(LIMIT_ERROR, f"The Job printed more than the limit of {limits.RESPONSE_BYTES:,} bytes.")
    return Success({"code": code, "log": log})


def own_exit_code(failure: Failure) -> int | None:
    """The code that a program chose to exit with. None if it failed in any other way."""
    return failure.details.get("exitCode") if failure.details.get("reason") == "Error" else None


def line_too_long() -> Fault:
    return Fault(LIMIT_ERROR, f"The Job's log ends in a line of more than {limits.RESPONSE_BYTES:,} bytes.")


def failure_of(ended: Exit) -> Failure:
    """The error of a program that failed. It may name the error itself, in its output file."""
    details: JsonObject = {"exitCode": ended.code, "reason": ended.reason}
    if ended.reason == "OOMKilled":
        return Failure(JOB_OUT_OF_MEMORY, "The Job ran out of memory and was killed.", details)
    name, message = FUNCTION_ERROR, _exited(ended.code)
    with suppress(ValueError):
        report = load_json(ended.output)
        if isinstance(report, dict) and not nests_deeper_than(report, limits.NESTING_LEVELS):
            details["output"] = report
            name, message = _text_or(report.get("name"), name), _text_or(report.get("message"), message)
    return Failure(name, message, details)


def with_log(failure: Failure, log: str, secret_values: Collection[str] | None) -> Failure:
    """The failure as users may see it: with the log's tail, and with no Secret's value in it.

    Where the values are not known, all that the program said is withheld but the error's name.
    """
    details = dict(failure.details)
    report = details.pop("output", None)
    if secret_values is None:
        message = failure.message if report is None else _exited(details["exitCode"])
        return Failure(failure.name, message, details | {"log": _WITHHELD})
    redactor = _redactor_of(secret_values)
    # Redacted before it is cut, or the cut could leave the end of a value that no longer matches.
    details["log"] = redactor.text(log[-_REDACTED_CHARACTERS:])[-LOG_TAIL_CHARACTERS:]
    if report is None:
        return Failure(failure.name, redactor.text(failure.message), details)
    details["output"] = redactor.value(report)
    return Failure(redactor.text(failure.name), redactor.text(failure.message), details)


def shown_log(log: str, secret_values: Collection[str] | None, *, is_whole: bool = True) -> JobLog:
    """The end of a log as users may see it. Where the values are not known, it is withheld."""
    if secret_values is None:
        return JobLog(
            missing="The log is withheld: the Job's Secrets are not known, so they cannot be taken out."
        )
    text = _redactor_of(secret_values).text(log[-_REDACTED_CHARACTERS:])
    is_cut = not is_whole or len(log) > _REDACTED_CHARACTERS or len(text) > limits.LOG_CHARACTERS
    return JobLog(text[-limits.LOG_CHARACTERS :], is_cut)


def _redactor_of(secret_values: Collection[str]) -> Redactor:
    redactor = Redactor()
    # A tail may begin in the middle of a key or a certificate.
    lines = (line.strip() for value in secret_values for line in value.splitlines())
    redactor.add(*secret_values, *(line for line in lines if len(line) >= _SHORTEST_SECRET_LINE))
    return redactor


def _exited(code: int) -> str:
    return f"The Job exited with code {code}."


def _without_nulls(value: Json) -> Json:
    if isinstance(value, dict):
        return {key: _without_nulls(member) for key, member in value.items() if member is not None}
    return [_without_nulls(item) for item in value] if isinstance(value, list) else value


def _apply_short_fields(binding: JobBinding, main: JsonObject) -> None:
    for field, words in (("command", binding.command), ("args", binding.args)):
        if words is not None:
            main[field] = words
    # A variable sees those before it, and the API server sorts keys: so every host sorts them.
    added: dict[str, JsonObject] = {
        name: {"name": name, "valueFrom": {"secretKeyRef": {"name": source.name, "key": source.key}}}
        for name, source in sorted(binding.secret_env.items())
    }
    added |= {name: {"name": name, "value": value} for name, value in sorted(binding.env.items())}
    replaced = [added.get(entry["name"], entry) for entry in main.get("env", [])]
    present = {entry["name"] for entry in replaced}
    main["env"] = replaced + [entry for name, entry in added.items() if name not in present]


def _fill_in(container: JsonObject, invocation: Invocation) -> None:
    for field in ("command", "args"):
        if field in container:
            words = enumerate(container[field])
            container[field] = [_render(word, f"{field}[{index}]", invocation) for index, word in words]
    if "env" in container:
        container["env"] = [
            entry | {"value": _render(entry["value"], entry["name"], invocation)}
            if "value" in entry
            else entry
            for entry in container["env"]
        ]


def _render(text: str, place: str, invocation: Invocation) -> str:
    if not invocation.templated:
        return escape(_passable(text, place))
    template = parse_template(text, lenient=True)
    if not template.is_constant:
        template = Template(tuple(_seal(part) if isinstance(part, str) else part for part in template.parts))
    try:
        rendered = template.render_text(invocation.call.arguments, escape)
    except EvaluationError as error:
        raise Fault(JOB_INPUT_INVALID, f"The Job's {place} cannot be filled in: {error}") from None
    _passable(expand(rendered, {}), place)
    return rendered


def _seal(literal: str) -> str:
    """Escape an author's `$` or `$(` that the data after it could complete into a reference."""
    return _OPEN_DOLLAR.sub(lambda found: "$$" if found[1] else found[0], literal)


def _passable(text: str, place: str) -> str:
    if found := _UNPASSABLE.search(text):
        cause = f"holds U+{ord(found[0]):04X}, which no program can be given"
        raise Fault(JOB_INPUT_INVALID, f"The Job's {place} {cause}. Read it from $STEPWELL_INPUT_FILE.")
    if len(f"{place}={text}".encode()) >= WORD_BYTES:
        cause = f"must be under {WORD_BYTES:,} bytes, with its name"
        raise Fault(LIMIT_ERROR, f"The Job's {place} {cause}. Read it from $STEPWELL_INPUT_FILE.")
    return text


def _result(value: Json) -> Success:
    if nests_deeper_than(value, limits.NESTING_LEVELS):
        raise Fault(LIMIT_ERROR, f"The Job's result is nested more than {limits.NESTING_LEVELS} deep.")
    return Success(value)


def _text_or(value: Json, default: str) -> str:
    return value if isinstance(value, str) and value else default
