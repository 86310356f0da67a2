"""Checks the built image that $IMAGE names. `make image-test` runs this file, and `make test` does not."""

import json
import os
import shutil
import subprocess

import pytest

from tests.image.engines import find_engine

SURVEY = """
import json, os, sys
writable = [path for path in ("/", sys.prefix, "/tmp") if not os.statvfs(path).f_flag & os.ST_RDONLY]
print(json.dumps({"uid": os.getuid(), "writable": writable}))
"""
DEFINITION = {
    "id": "survey",
    "name": "Survey",
    "functions": [{"name": "look"}],
    "states": [
        {
            "name": "Look",
            "type": "operation",
            "start": {},
            "actions": [{"functionRef": {"refName": "look"}}],
            "end": {},
        }
    ],
}


@pytest.fixture(scope="module")
def engine():
    return find_engine()


@pytest.fixture(scope="module")
def image():
    return os.environ["IMAGE"]


@pytest.fixture
def shared(tmp_path):
    """A folder that the image's user may read."""
    folder = tmp_path / "shared"
    folder.mkdir()
    folder.chmod(0o755)
    return folder


def bindings(image):
    return {"look": {"job": {"image": image, "command": ["python", "-c", SURVEY]}}}


def test_user_is_a_number_so_that_the_kubelet_can_verify_it(engine, image):
    assert engine.user_of(image) == "65532:65532"


def test_workflow_runs_as_that_user_on_a_read_only_root(engine, image, shared):
    spec = {"definition": DEFINITION, "functions": bindings(image)}
    manifest = {
        "apiVersion": "stepwell.dev/v1",
        "kind": "Workflow",
        "metadata": {"name": "survey"},
        "spec": spec,
    }
    (shared / "survey.json").write_text(json.dumps(manifest))
    (shared / "survey.json").chmod(0o644)

    with engine.command(image, shared, "run", "/mnt/survey.json", "--jobs=process") as command:
        done = subprocess.run(command, capture_output=True, text=True)

    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == {"uid": 65532, "writable": ["/tmp"]}


def test_jq_starts_its_confined_process_there(engine, image, shared):
    document = {"dsl": "1.0.0", "namespace": "default", "name": "sum", "version": "1.0.0"}
    tasks = [{"add": {"set": {"total": "${ [range(5)] | add }"}}}]
    (shared / "sum.json").write_text(json.dumps({"document": document, "do": tasks}))
    (shared / "sum.json").chmod(0o644)

    with engine.command(image, shared, "run", "/mnt/sum.json") as command:
        done = subprocess.run(command, capture_output=True, text=True)

    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == {"total": 10}


def test_operator_in_the_image_runs_a_job_on_a_cluster(engine, image, shared, bare_site, tmp_path):
    shutil.copyfile(bare_site.kubeconfig, shared / "kubeconfig")
    (shared / "kubeconfig").chmod(0o644)
    scope = [f"--namespace={bare_site.namespace}", f"--lease-namespace={bare_site.namespace}"]
    log = tmp_path / "image.log"

    with engine.command(image, shared, "operator", *scope) as command, log.open("w") as stream:
        operator = subprocess.Popen(command, stdout=stream, stderr=stream)
        try:
            instance = bare_site.start(bare_site.define(DEFINITION, functions=bindings(image)))
            assert set(bare_site.output(instance)) == {"uid", "writable"}
        finally:
            operator.terminate()
            operator.wait()
            print(log.read_text())

    assert "WARNING" not in log.read_text().upper()
    assert "Traceback" not in log.read_text()
