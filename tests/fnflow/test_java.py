"""The released Java clients, unchanged: one that speaks JSON, and the last that speaks in headers."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.e2e.sites import ROOT
from tests.fnflow.clients import send
from tests.fnflow.fn import Raw
from tests.waiting import eventually

EXAMPLE = ROOT / "examples" / "fn-flow"


@pytest.fixture(autouse=True)
def _java():
    if missing := [tool for tool in ("mvn", "javac", "java") if not shutil.which(tool)]:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"needs {', '.join(missing)}")


def test_the_example_runs_on_the_client_that_speaks_json():
    done = subprocess.run([sys.executable, EXAMPLE / "demo.py"], capture_output=True, text=True, timeout=280)

    assert (done.returncode, done.stdout) == (
        0,
        "Booked a train to Lisbon, a tent (Lisbon is full) and sunshine.\n",
    ), done.stderr
    assert "The flow has ended: SUCCEEDED" in done.stderr


def build_tour(directory):
    """Gives the class path."""
    pom = (EXAMPLE / "pom.xml").read_text().replace("flow-runtime", "runtime").replace("1.0.99", "1.0.48")
    (directory / "pom.xml").write_text(pom)
    fetch = ["mvn", "--batch-mode", "--quiet", "dependency:copy-dependencies", "-DoutputDirectory=."]
    subprocess.run(fetch, cwd=directory, check=True)
    source = Path(__file__).with_name("Tour.java")
    subprocess.run(["javac", "-cp", directory / "*", "-d", directory, source], check=True)
    return f"{directory}{os.pathsep}{directory / '*'}"


def test_a_flow_runs_on_the_client_that_speaks_in_headers(host, fn, tmp_path):
    runtime = ["-XX:TieredStopAtLevel=1", "-cp", build_tour(tmp_path), "com.fnproject.fn.runtime.EntryPoint"]
    logs = []

    def run_as_fn_does(received):
        """One process for each call, with the request in its environment and its standard input."""
        headers = {f"FN_HEADER_{name.replace('-', '_')}": value for name, value in received.headers.items()}
        call = {"FN_METHOD": "POST", "FN_APP_NAME": "app", "FN_PATH": "/tour", "FN_REQUEST_URL": fn.url}
        environment = os.environ | headers | call | {"COMPLETER_BASE_URL": host.base}
        command = ["java", *runtime, "Tour::run"]
        done = subprocess.run(command, input=received.body, env=environment, capture_output=True, timeout=80)
        logs.append(done.stderr.decode())
        return Raw(502 if done.returncode else 200, done.stdout)

    fn.functions |= {
        "/r/app/tour": run_as_fn_does,
        "/r/app/echo": lambda each: Raw(201, each.body, {"X-Key": each.headers["idempotency-key"]}),
        "/r/app/hangs-up": Raw(0),
    }

    reply = send("POST", f"{fn.url}/r/app/tour")

    expected = (
        "[absent, given, given first, given, thrown, 201 mine body, null FunctionInvokeFailedException]"
    )
    assert reply.data.decode() == expected, "".join(logs)
    eventually(lambda: "The flow has ended: SUCCEEDED" in logs[-1])
