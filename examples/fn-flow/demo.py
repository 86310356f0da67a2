"""Runs Trip.java against `stepwell serve`, with no cluster and no Fn. Needs Maven and a JDK."""

import json
import os
import secrets
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

HERE = Path(__file__).parent
BUILD = HERE / "build"
STEPWELL = [sys.executable, "-m", "stepwell"]
DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def build() -> None:
    """Fetch the released client, unless that has been done for this pom.xml, and compile against it."""
    fetched, pom = BUILD / "fetched", (HERE / "pom.xml").read_text()
    if not fetched.exists() or fetched.read_text() != pom:
        fetch = ["mvn", "--batch-mode", "--quiet", "dependency:copy-dependencies"]
        subprocess.run([*fetch, f"-DoutputDirectory={BUILD}"], cwd=HERE, check=True, stdout=sys.stderr)
        fetched.write_text(pom)
    subprocess.run(["javac", "-cp", BUILD / "*", "-d", BUILD, *HERE.glob("*.java")], check=True)


@contextmanager
def running(command: list[str], **environment: str) -> Iterator[subprocess.Popen[str]]:
    with subprocess.Popen(
        command, env=os.environ | environment, stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def function(completer_url: str) -> Iterator[str]:
    """One copy of the function, and its invoke base."""
    command = ["java", "-cp", f"{BUILD}{os.pathsep}{BUILD / '*'}", "LocalFn"]
    with running(command, COMPLETER_BASE_URL=completer_url, FN_FN_ID="trip") as process:
        assert process.stdout is not None
        yield process.stdout.readline().strip()


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def fetch(url: str, headers: dict[str, str], body: bytes | None = None) -> str:
    with DIRECT.open(urllib.request.Request(url, body, headers), timeout=120) as reply:
        return str(reply.read().decode())


def phases(url: str, token: str) -> list[str] | None:
    """Of the instances, or None while the server does not answer."""
    try:
        listing = fetch(f"{url}/api/v1/namespaces/default/instances", {"Authorization": f"Bearer {token}"})
    except OSError:
        return None
    return [each["phase"] for each in json.loads(listing)["items"]]


def wait_for(wanted: list[str], url: str, token: str) -> None:
    deadline = time.monotonic() + 60
    while (found := phases(url, token)) != wanted:
        if time.monotonic() > deadline:
            sys.exit(f"The instances are {found}, not {wanted}.")
        time.sleep(0.1)


def main() -> None:
    build()
    with ExitStack() as stack:
        folder, token = Path(stack.enter_context(tempfile.TemporaryDirectory())), secrets.token_hex()
        (folder / "token").write_text(token)
        token_file, port = f"--token-file={folder / 'token'}", free_port()
        scoped = subprocess.check_output([*STEPWELL, "token", "fn-flow", token_file], text=True).strip()
        url = f"http://127.0.0.1:{port}"
        # The call that starts the flow waits for its result, so the closures need a second copy.
        caller, worker = (
            stack.enter_context(function(f"{url}/fn-flow/default/token/{scoped}")) for _ in range(2)
        )
        options = [f"--port={port}", f"--db={folder / 'stepwell.db'}", token_file, f"--function=*={worker}"]
        stack.enter_context(running([*STEPWELL, "serve", str(HERE / "workflow.yaml"), *options]))
        wait_for([], url, token)
        print(fetch(f"{caller}/trip", {"Content-Type": "text/plain"}, b"Lisbon"))
        wait_for(["Succeeded"], url, token)


if __name__ == "__main__":
    main()
