"""Docker and Podman, through the commands that they share. Every function blocks."""

import os
import re
import shutil
import subprocess
from collections.abc import Mapping
from contextlib import suppress

from stepwell.engine import jobs
from stepwell.local.jobs.directories import JobDirectory
from stepwell.local.jobs.programs import Program
from stepwell.problems import Fault
from stepwell.resources.bindings import SecretKey
from stepwell.values import JsonObject

_ANSWER_SECONDS = 30
_INPUT_FILE = "/stepwell/input.json"
_OUTPUT_FILE = "/stepwell/output.json"
_STEERS_CLIENT = re.compile(
    r"PATH|HOME|(LD|DYLD|XDG|CONTAINERS?)_.*|DOCKER_(HOST|CONTEXT|CONFIG|CERT_PATH|TLS.*|API_VERSION)"
)
_PULL_OPTIONS = {"Always": "--pull=always", "Never": "--pull=never"}
_PULL_FAILED = re.compile(r"pull|manifest|unable to find image|reference format|short-name", re.IGNORECASE)


def find_engine() -> str:
    """The path of the first engine that answers. Raises Fault."""
    installed = [path for name in ("docker", "podman") if (path := shutil.which(name))]
    for path in installed:
        if _succeeds(path, "info"):
            return path
    cause = f"`{installed[0]} info` fails. Start" if installed else "neither is on PATH. Install"
    advice = "one, or pass --jobs process to run them as plain processes."
    raise Fault(jobs.JOB_START_FAILED, f"Jobs run in Docker or Podman, but {cause} {advice}")


def container_request(
    engine: str, program: Program, directory: JobDirectory, secret_values: Mapping[SecretKey, str]
) -> JsonObject:
    """What the supervisor needs to run the program in a container. Raises Fault."""
    words = program.words(_INPUT_FILE, _OUTPUT_FILE, secret_values)
    # No other text can hold a NUL, so it shows where the values of Secrets end up.
    marked = program.words(_INPUT_FILE, _OUTPUT_FILE, dict.fromkeys(secret_values, "\0"))
    if any("\0" in word for word in (*marked.command, *marked.args)):
        cause = "would put a Secret's value on the engine's command line, which other users can read"
        raise Fault(jobs.JOB_REFUSED, f"A $(NAME) in the Job's command {cause}. Read the variable instead.")
    hidden = {name: words.variables[name] for name, value in marked.variables.items() if "\0" in value}
    for variable in filter(_STEERS_CLIENT.fullmatch, hidden):
        cause = "would steer the container engine, through whose environment a Secret's value passes"
        raise Fault(jobs.JOB_REFUSED, f"The Job's variable {variable} {cause}. Choose another name.")
    name = _name(directory)
    options = [
        f"--name={name}",
        "--security-opt=no-new-privileges",
        f"--volume={directory.input_file}:{_INPUT_FILE}:ro,z",
        f"--volume={directory.output_file}:{_OUTPUT_FILE}:z",
        *(f"--tmpfs={mount['mountPath']}:exec" for mount in program.container.get("volumeMounts", [])),
        *(
            f"--env={key}" if key in hidden else f"--env={key}={text}"
            for key, text in words.variables.items()
        ),
        *(f"--entrypoint={word}" for word in words.command[:1]),
    ]
    if working_directory := program.container.get("workingDir"):
        options.append(f"--workdir={working_directory}")
    if pull := _PULL_OPTIONS.get(program.container.get("imagePullPolicy", "")):
        options.append(pull)
    image = program.container["image"]
    return {
        # Not `run`, which would mix the progress of a pull into the log, and so into the result.
        "before": [engine, "create", *options, "--", image, *words.command[1:], *words.args],
        "command": [engine, "start", "--attach", name],
        "after": [engine, "inspect", "--format={{json .State}}", name],
        "environment": dict(os.environ) | hidden,
        "directory": None,
    }


def name_of_refusal(complaint: str) -> str:
    """The error's name for a container that the engine would not create."""
    last_lines = complaint[-jobs.LOG_TAIL_CHARACTERS :]
    return jobs.JOB_IMAGE_UNAVAILABLE if _PULL_FAILED.search(last_lines) else jobs.JOB_START_FAILED


def remove_container(engine: str, directory: JobDirectory) -> bool:
    """Whether the container is now known to be gone."""
    name = _name(directory)
    if _succeeds(engine, "rm", "--force", "--volumes", name):
        return True
    # Some versions fail on a container that does not exist.
    return not _succeeds(engine, "inspect", name) and _succeeds(engine, "info")


def _name(directory: JobDirectory) -> str:
    return f"stepwell-{directory.path.name}"


def _succeeds(*command: str) -> bool:
    with suppress(OSError, subprocess.TimeoutExpired):
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=_ANSWER_SECONDS)
        return done.returncode == 0
    return False
