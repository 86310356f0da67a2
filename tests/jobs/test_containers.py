"""Jobs in containers, against a script that stands in for the engine's command."""

import sys
from pathlib import Path

import pytest

from stepwell.engine.store import Unavailable
from stepwell.kernel import Success
from tests.jobs.harness import binding, shell

TOKEN = {"name": "billing", "key": "token"}


@pytest.fixture
def install(tmp_path, monkeypatch):
    """PATH holds only what a test installs, so that no real engine is reached."""
    monkeypatch.setenv("PATH", f"{tmp_path / 'docker'}:{tmp_path / 'podman'}")

    def install_engine(name):
        home = tmp_path / name
        home.mkdir()
        (home / name).write_text(
            f"#!{sys.executable}\n{Path(__file__).with_name('fake_engine.py').read_text()}"
        )
        (home / name).chmod(0o755)
        return home

    return install_engine


@pytest.fixture
async def host(install, open_local):
    opened = await open_local("container")
    await opened.add_secret("billing", token="hunter2\ntoken")
    return opened


async def test_a_container_runs_with_its_files_and_is_removed_on_release(host, install):
    home = install("docker")
    job = shell("cat $STEPWELL_INPUT_FILE > $STEPWELL_OUTPUT_FILE")
    task, call, _ = host.start(job, host.invocation({"id": 17}))
    assert await task == Success({"id": 17})
    assert (home / f"stepwell-{call.leaf_id}").exists()

    (home / "down").touch()
    with pytest.raises(Unavailable):
        await host.runner.release(host.instance, call.leaf_id)
    (home / "down").unlink()
    await host.runner.release(host.instance, call.leaf_id)

    assert not (home / f"stepwell-{call.leaf_id}").exists()


async def test_the_progress_of_a_pull_is_not_a_result(host, install):
    install("docker")
    assert await host.run(shell("true")) == Success(None)


async def test_a_secret_is_never_on_the_engines_command_line(host, install):
    home = install("docker")

    outcome = await host.run(shell("echo [${#A}, ${#B}]", secretEnv={"A": TOKEN}, env={"B": "<$(A)>"}))
    as_argument = await host.run(shell("true", "$(A)", secretEnv={"A": TOKEN}))
    steering = await host.run(shell("true", secretEnv={"DOCKER_HOST": TOKEN}))

    assert outcome == Success([13, 15])
    assert (as_argument.name, steering.name) == ("JobRefused", "JobRefused")
    assert "hunter2" not in (home / "commands").read_text()


async def test_what_the_engine_reports_has_the_names_that_a_cluster_gives(host, install):
    install("docker")
    missing = await host.run(binding(image="missing", command=["true"]))
    greedy = await host.run(binding(image="greedy", command=["false"]))
    assert (missing.name, greedy.name) == ("JobImageUnavailable", "JobOutOfMemory")
    assert "pull access denied" in missing.message


async def test_the_engine_that_answers_is_used_and_none_is_an_error_with_advice(host, install):
    absent = await host.run(shell("echo 1"))
    (install("docker") / "down").touch()
    silent = await host.run(shell("echo 1"))
    install("podman")

    assert "Install one, or pass --jobs process" in absent.message
    assert "docker info` fails. Start one, or pass --jobs process" in silent.message
    assert await host.run(shell("echo 1")) == Success(1)


async def test_pull_policy_reaches_the_engine(host, install):
    home = install("docker")
    main = {"name": "main", "image": "alpine", "command": ["true"], "imagePullPolicy": "Never"}

    assert await host.start(binding(template={"spec": {"containers": [main]}}))[0] == Success()

    assert '"--pull=never"' in (home / "commands").read_text()
