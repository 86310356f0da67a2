"""The logs of an instance's Jobs: what is gathered, and how the local host keeps them."""

import asyncio

import pytest

from stepwell.engine.inspecting import Refusals, logs, logs_of
from stepwell.engine.ports import JobLog
from stepwell.engine.secrets import SecretPolicy, Secrets
from stepwell.engine.store import Forbidden, Kind
from stepwell.engine.storing.checkpoints import Checkpoint, packer_for
from stepwell.engine.storing.mailbox import Mailbox
from stepwell.engine.storing.packing import Packed
from stepwell.kernel import Ask, Call, Do, Failure, Sequence
from stepwell.limits import LOG_CHARACTERS
from stepwell.local.jobs import LocalJobs
from stepwell.local.store import SqliteStore
from stepwell.resources.names import Ref
from tests.engine.definitions import JOB, each_in, flow, operation, subflow
from tests.inspecting.looking import answer, start_nodes, steps_of
from tests.jobs.harness import Host, Journal, python, shell
from tests.web.server import add_instance, failing

TOKEN = {"TOKEN": {"name": "billing", "key": "token"}}


class LeafAsLog:
    async def read(self, instance, leaf_ids):
        return [JobLog(leaf_id) for leaf_id in leaf_ids]


def gather(instance, job_logs=None, refusals=None):
    return instance.world.do(
        logs_of(instance.world.store, job_logs or LeafAsLog(), instance.document, refusals)
    )


@pytest.fixture
def three_jobs(world):
    definition = flow(
        "w", operation("job", "http"), operation("job"), operation("job"), functions=["job", "http"]
    )
    return world.start(world.define(definition, functions={"job": JOB}))


def test_latest_logs_come_in_order_with_their_steps_and_the_rest_are_counted(world, three_jobs, monkeypatch):
    monkeypatch.setattr(logs, "LOGS_SHOWN", 2)
    _, second, third = (call.key for call in world.service("job").calls)

    assert gather(three_jobs) == {
        "logs": [
            {"step": "S1/job", "job": f"job-{second}", "text": second, "cut": False},
            {"step": "S2/job", "job": f"job-{third}", "text": third, "cut": False},
        ],
        "dropped": 1,
    }


def test_childrens_logs_come_at_the_step_that_started_them(world):
    for name, states in (("leaf", []), ("middle", [subflow("leaf")]), ("top", [subflow("middle")])):
        definition = flow(name, *states, operation("job"), functions=["job"])
        workflow = world.define(definition, functions={"job": JOB})
    top = world.start(workflow)
    names = {each.document["spec"]["workflow"]: each.name for each in world.instances()}

    assert [(each["step"], each.get("child")) for each in gather(top)["logs"]] == [
        ("S0/S0/S0/job", names["leaf"]),
        ("S0/S1/job", names["middle"]),
        ("S1/job", None),
    ]
    refused = gather(top, refusals=Refusals(other_instances="ada may not list"))
    assert [each["step"] for each in refused["logs"]] == ["S1/job"]
    assert refused["notices"] == ["Any Jobs of its children are left out: ada may not list"]


def test_only_the_latest_children_are_read(world):
    world.define(flow("item", operation("job"), functions=["job"]), functions={"job": JOB})
    found = gather(world.start(world.define(flow("w", each_in("item"))), {"items": [0] * 17}))

    assert (len(found["logs"]), "earlier children are left out" in found["notices"][0]) == (16, True)


def test_end_of_a_failed_jobs_log_outlasts_its_pod(world):
    class Gone:
        async def read(self, instance, leaf_ids):
            return [JobLog(missing="It is gone.")] * len(leaf_ids)

    world.service("job").replies(None, Failure("Crash", "code 1", {"log": "x" * 3_000 + "no disk\n"}))
    definition = flow("w", operation("job", "job"), functions=["job"])
    instance = world.start(world.define(definition, functions={"job": JOB}))

    fine, failed = gather(instance, Gone())["logs"]

    assert (fine["missing"], failed["text"][-9:], failed["cut"]) == ("It is gone.", "xno disk\n", True)
    assert "log" not in steps_of(instance)[-1]


def test_user_who_may_not_read_logs_is_told(three_jobs):
    refusing = LeafAsLog()
    refusing.read = failing(Forbidden("ada may not list pods"))

    found = gather(three_jobs, refusing)["logs"]

    assert [each["missing"] for each in found] == ["The log cannot be read: ada may not list pods"] * 3


def test_logs_of_a_sealed_run_are_withheld(world, monkeypatch):
    check = Do(lambda fields, _: Call("check", fields)).labelled("state", "Check")
    root = Sequence([Do(lambda *_: Ask("form")), check], lambda _input, result: result)
    instance = start_nodes(world, monkeypatch, root, functions={"check": JOB})
    answer(instance, "visitor-name", [])

    [log] = gather(instance)["logs"]

    assert (log["text"], "holds form data" in log["missing"]) == ("", True)


@pytest.fixture
async def open_host(tmp_path):
    async with SqliteStore(None) as store:
        runner = LocalJobs(tmp_path, "process", Secrets(store, SecretPolicy()), store)

        async def open_host(concealed=None):
            instance = await add_instance(store, "order-17")
            checkpoint, ref = Checkpoint(Mailbox(0), concealed=concealed), Ref.of(instance)
            packed = await packer_for(store, ref).pack(
                checkpoint.to_json, Packed(), sealed=checkpoint.is_sealed
            )
            await store.replace_status(Kind.INSTANCE, instance, {"checkpoint": packed.text})
            return Host(runner, store, ref)

        yield open_host
        await runner.stop_all()


async def run_and_release(host, job):
    call = host.invocation()
    await host.runner.run(call, job, Journal())
    await host.runner.release(host.instance, call.leaf_id)
    return call.leaf_id


async def test_local_log_is_read_live_outlasts_its_job_without_secrets_and_goes_with_the_instance(open_host):
    host = await open_host()
    await host.add_secret("billing", token="hunter2-hunter2")
    task, call, _ = host.start(shell('echo "using $TOKEN"; exec sleep 600', secretEnv=TOKEN))
    async with asyncio.timeout(60):
        while not (live := await host.runner.read(host.instance, [call.leaf_id]))[0].text:  # noqa: ASYNC110
            await asyncio.sleep(0.02)
    task.cancel()
    await host.runner.release(host.instance, call.leaf_id)

    assert live == await host.runner.read(host.instance, [call.leaf_id]) == [JobLog("using [redacted]\n")]
    await host.store.delete(Kind.INSTANCE, "default", "order-17")
    [gone] = await host.runner.read(host.instance, [call.leaf_id])
    assert gone == JobLog(missing="The log is gone: its Job has been cleared away.")


async def test_long_local_log_keeps_its_end_and_only_the_latest_logs_are_kept(open_host, monkeypatch):
    monkeypatch.setattr("stepwell.local.jobs.logs.LOGS_SHOWN", 2)
    host = await open_host()
    jobs = [shell("echo first"), shell("echo second"), python("print('x' * 200_000); print('the end')")]

    first, second, long = await host.runner.read(
        host.instance, [await run_and_release(host, job) for job in jobs]
    )

    assert (first.missing is not None, second) == (True, JobLog("second\n"))
    assert (long.text[-9:], len(long.text), long.cut) == ("\nthe end\n", LOG_CHARACTERS, True)


async def test_local_log_of_a_sealed_run_is_not_kept(open_host):
    host = await open_host(concealed=[])
    await run_and_release(host, shell("echo visitor-name"))

    assert await host.store.find(Kind.SNAPSHOT, "default", {}) == []
