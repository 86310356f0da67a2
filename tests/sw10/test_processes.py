"""`run` tasks as real Jobs: plain processes on SQLite, and Pods on a cluster."""

import shutil
from pathlib import Path

import pytest

from stepwell.documents import read_documents
from stepwell.values import dump_json
from tests.sw10 import loopback
from tests.sw10.corpus import example
from tests.sw10.definitions import ERRORS, headed, secret

EXAMPLE = Path(__file__).parents[2] / "examples/sw-1.0"
AWKWARD = "$(echo run) `id` ${HOME} $$ {{ $.a }} '\"; exit 9 #\n%s \\n é"
needs_node = pytest.mark.skipif(shutil.which("node") is None, reason="node is not installed")

ECHO = {
    "command": 'printf "%s|" "$1" "$WORD"; cat; echo; echo oops >&2; exit 3',
    "arguments": ["${ .word }"],
    "environment": {"WORD": "${ .word }"},
    "stdin": "${ .word }",
}
ECHOED = {"code": 3, "stdout": "|".join([AWKWARD] * 3), "stderr": "oops"}

WITH_SECRET = {"command": 'echo "${#PIN}"', "environment": {"PIN": "${ $secrets.cardPin.digits }"}}


def running(run, **more):
    return headed({"do": [{"job": {"run": run}}], **more})


@pytest.mark.parametrize("run", [{"shell": ECHO}, {"container": ECHO | {"image": "alpine"}}])
async def test_data_reaches_a_process_as_it_is(run):
    finished = await loopback.run(running(run | {"return": "all"}), {"word": AWKWARD})

    assert finished.output == ECHOED, finished.status


@pytest.mark.parametrize(
    ("wanted", "output"), [("stdout", "1\n2"), ("stderr", "three"), ("code", 0), ("none", None)]
)
async def test_return_chooses_the_output(wanted, output):
    run = {"shell": {"command": "echo 1; echo three >&2; echo 2"}, "return": wanted}

    finished = await loopback.run(running(run))

    assert (finished.status["phase"], finished.output) == ("Succeeded", output)


async def test_plain_command_gets_its_arguments_at_its_end():
    shell = {"command": "printf '[%s]'\n", "arguments": ["${ .word }", "two words"]}

    assert (
        await loopback.run(running({"shell": shell}), {"word": AWKWARD})
    ).output == f"[{AWKWARD}][two words]"


async def test_map_of_arguments_is_options_to_a_command():
    arguments = {"--word": "${ .word }", "-v": None, "${ .key }": 7, "${ .word }": None}
    run = {"shell": {"command": "printf '[%s]'", "arguments": arguments}}

    finished = await loopback.run(running(run), {"word": AWKWARD, "key": "n"})

    assert finished.output == f"[--word={AWKWARD}][-v][n=7][{AWKWARD}]"


@pytest.mark.parametrize(
    ("language", "code"),
    [
        ("python", "from __future__ import annotations\nif __name__ == '__main__': print(url, os['n'] + 1)"),
        pytest.param("js", "'use strict'; console.log('%s', url, String(os.n + 1))", marks=needs_node),
        pytest.param("js", "import 'fs'; console.log('%s', url, String(os.n + 1))", marks=needs_node),
    ],
)
async def test_map_of_arguments_is_variables_to_a_script(language, code):
    script = {"language": language, "code": code, "arguments": {"url": "${ .word }", "os": {"n": 1}}}

    finished = await loopback.run(running({"script": script}), {"word": AWKWARD})

    assert finished.output == f"{AWKWARD} 2", finished.status


async def test_process_that_is_not_awaited_runs_beside_the_next_task_and_to_its_end(tmp_path):
    def shell(command):
        return {"shell": {"command": command, "arguments": [str(tmp_path)]}}

    first = shell('until [ -e "$1/next" ]; do sleep 0.05; done; sleep 0.2; touch "$1/end"; exit 3')
    tasks = [
        {"first": {"run": first | {"await": False}}},
        {"next": {"run": shell('touch "$1/next"'), "output": {"as": "$input"}}},
    ]

    finished = await loopback.run(headed({"do": tasks}), {"n": 1})

    assert (finished.output, (tmp_path / "end").exists()) == ({"n": 1}, True)


async def test_exit_code_is_a_runtime_error_unless_it_is_returned():
    problem = (await loopback.run(running({"shell": ECHO}), {"word": "x"})).problem

    assert (problem["type"], problem["exitCode"]) == (f"{ERRORS}runtime", 3)
    assert problem["detail"] == "The process exited with code 3: oops"


async def test_output_past_the_limit_is_an_error():
    problem = (await loopback.run(running({"shell": {"command": "head -c 17000000 /dev/zero"}}))).problem

    assert problem["title"] == "LimitExceeded"


async def test_variable_from_a_secret_reaches_the_process():
    definition = running({"shell": WITH_SECRET}, use={"secrets": ["cardPin"]})

    assert (await loopback.run(definition, secrets=[secret("card-pin", digits="90210")])).output == "5"


def test_script_comes_from_a_file_beside_the_definition(stepwell):
    script = {"language": "python", "source": {"endpoint": "add.py"}, "arguments": ["${ .n }", "-2"]}
    files = {
        "w.json": running({"script": script}),
        "add.py": "import sys; print(sum(map(int, sys.argv[1:])))",
    }

    assert stepwell("run", "w.json", "--jobs", "process", "--input", '{"n": 9}', files=files).json == "7"


@pytest.mark.parametrize(
    ("name", "output"),
    [
        ("run-shell-stdin-and-arguments", "STDIN was: Hello World\nARGS are Foo Bar"),
        ("run-container-stdin-and-arguments", "STDIN was: Hello World\nARGS are Foo Bar"),
        pytest.param(
            "run-script-with-stdin-and-arguments",
            "stdin >  Hello Workflow\narg >  hello\nenv >  bar",
            marks=needs_node,
        ),
    ],
)
def test_example_of_the_specification_runs(stepwell, name, output):
    assert stepwell("run", example(name), "--jobs", "process").json == output


def test_our_example_runs_and_passes_its_cases(stepwell):
    flags = ["--jobs", "process", "--input", f"@{EXAMPLE}/order.json", "--event", EXAMPLE / "payment.json"]

    assert stepwell("run", EXAMPLE / "workflow.yaml", *flags).json == {
        "status": "paid",
        "receipt": "Order 17: 42.00 EUR",
    }
    assert stepwell("test", EXAMPLE).code == 0


@pytest.mark.usefixtures("stand_in")
def test_processes_run_as_jobs_on_a_cluster(site):
    site.cluster.create("secrets", secret("card-pin", digits="90210"), site.namespace)
    long_output = {"language": "python", "code": "print('line\\n' * 50_000)"}
    named = {"image": "alpine", "pullPolicy": "always", "name": '${ "My_\\($task.name)." }'}
    branches = [
        {"echo": {"run": {"container": ECHO | named, "return": "all"}}},
        {"long": {"run": {"script": long_output}, "output": {"as": "length"}}},
        {"pin": {"run": {"shell": WITH_SECRET}}},
        {
            "own": {
                "run": {"container": {"image": "stepwell", "arguments": ["--version"]}},
                "output": {"as": ".[:8]"},
            }
        },
    ]
    definition = headed({"use": {"secrets": ["cardPin"]}, "do": [{"all": {"fork": {"branches": branches}}}]})

    instance = site.start(site.define(definition, "processes"), {"word": AWKWARD})

    assert site.output(instance) == [ECHOED, 249_999, "5", "stepwell"]
    jobs = {job["metadata"]["name"].partition("-")[0]: job for job in site.list("jobs")}
    (container,) = jobs["echo"]["spec"]["template"]["spec"]["containers"]
    assert (container["name"], container["imagePullPolicy"]) == ("my-echo", "Always")
    assert container["securityContext"] == {"allowPrivilegeEscalation": False}
    assert "90210" not in dump_json(jobs["pin"]["spec"])


@pytest.mark.usefixtures("stand_in")
def test_our_example_runs_on_a_cluster(site):
    workflow, order, payment = (
        read_documents((EXAMPLE / name).read_text())[0].value
        for name in ("workflow.yaml", "order.json", "payment.json")
    )
    site.gateway()
    instance = site.start(site.define(workflow, "checkout"), order)
    site.until(instance, "Waiting")

    assert site.send("shop.payment", {"cents": 1}, orderid="17") == 202
    assert site.send("shop.payment", payment["data"], orderid="17") == 202

    assert site.output(instance) == {"status": "paid", "receipt": "Order 17: 42.00 EUR"}
