"""`stepwell worker` and the unchanged library, against `stepwell serve`."""

import os
import subprocess
import sys
import time
from contextlib import closing
from urllib.parse import urlsplit

import pytest
from zenaton.exceptions import ExternalError

from stepwell.expressions.times import parse_time
from tests.e2e.sites import ROOT
from tests.waiting import eventually
from tests.zenaton import flows
from tests.zenaton.processes import TOKEN, Host, guarded_environment, runs_in, start

EXAMPLE = ROOT / "examples" / "zenaton"


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with closing(Host.local(tmp_path_factory.mktemp("zenaton"))) as host:
        host.worker("--token-file", host.folder / "token", token="")
        yield host


@pytest.fixture
def host(running, monkeypatch, only_loopback):
    running.aim_client(monkeypatch)
    return running


def timers_of(host, name):
    waits = host.instances(name)["status"].get("waits", ())
    return [each["message"] for each in waits if each["kind"] == "sleep"]


def test_tasks_waits_and_sub_workflows_give_their_outputs(host):
    name = start(flows.Tour())

    assert host.output(name) == [["one", "two", "three", None], 42, "2027-01-04", name]


def test_each_hook_gets_its_arguments_and_its_changes_reach_handle(host, tmp_path):
    name = start(flows.Hooked(key="hooked", folder=str(tmp_path)))
    eventually(lambda: "timeout True" in getattr(flows.Hooked.where_id("hooked").find(), "log", ()))
    (tmp_path / "released").touch()

    assert host.output(name) == [
        "start Flaky",
        "failure Flaky True none left",
        "start Flaky",
        "success Flaky str",
        "restocked",
        "start Slow",
        "timeout True",
        "success Slow int",
    ]


def test_client_finds_pauses_resumes_and_sends_events(host):
    name, found = start(flows.Listener(key=5, heard=[])), flows.Listener.where_id(5)
    (timer,) = eventually(lambda: timers_of(host, name))
    assert parse_time(timer.removeprefix("the time ")) == pytest.approx(time.time() + 3900, abs=100)
    cloud_event = {"ce-specversion": "1.0", "ce-source": "test", "ce-id": "1", "ce-type": "com.shop.Unheard"}
    host.request(
        "/events/default",
        {"word": "psst"},
        **cloud_event | {"ce-zenatonworkflow": "Listener", "ce-subject": "5"},
    )
    eventually(lambda: found.find().heard == ["Unheard psst"])

    found.pause().send_event(flows.Go("now"))
    host.until(name, "Suspended", "its next decision")
    found.resume()

    assert host.output(name) == ["now", ["Unheard psst", "Go now"]]
    assert flows.Listener.where_id(6).find() is None


def test_data_of_a_cloud_event_stays_data(host):
    data = {"__class__": "x", "__dict__": 1, "word": "@zenaton#1", "more": [{"own": "@zenaton#0"}]}
    name = start(flows.Witness(key="witness", heard=[]))
    attributes = {"specversion": "1.0", "source": "test", "id": "2", "type": "Go"}
    attributes |= {"zenatonworkflow": "Witness", "subject": "witness"}

    host.request("/events/default", data, **{f"ce-{key}": value for key, value in attributes.items()})

    assert host.output(name) == [repr(data)] * 3


def test_client_kills_and_is_told_what_cannot_be_done(host):
    name = start(flows.Listener(key="doomed", heard=[]))
    with pytest.raises(ExternalError, match="already running"):
        start(flows.Listener(key="doomed"))

    flows.Listener.where_id("doomed").kill()

    host.until(name, "Cancelled")


@pytest.mark.parametrize(("job", "output"), [(flows.Echo(value=1), 1), (flows.GreetV1(), "first")])
def test_client_schedules(host, job, output):
    job.schedule("* * * * * ?")
    stem = f"{type(job).__name__.lower()}-schedule-"
    (name,) = (each["name"] for each in host.instances()["items"] if each["name"].startswith(stem))

    first, *_ = eventually(lambda: host.instances(f"{name}/children")["items"])
    assert host.output(first["name"]) == output

    host.request(f"/api/v1/namespaces/default/instances/{name}/cancel", {"now": True})
    host.until(name, "Cancelled")


def test_code_that_raises_or_is_modified_pauses_until_it_is_mended(host, tmp_path):
    (file := tmp_path / "code").write_text("0")
    name, found = start(flows.Editable(key="edit", file=str(file))), flows.Editable.where_id("edit")
    host.until(name, "Suspended", "the code raised ZeroDivisionError")
    assert "the code raised ZeroDivisionError" in host.instances(f"{name}/why")["summary"]
    file.write_text("2")
    found.resume()
    host.until(name, "Waiting", "event Go")

    file.write_text("4")
    found.send_event(flows.Go("on"))
    host.until(name, "Suspended", "the task Echo, at position 1 of handle, now has other arguments")
    file.write_text("2")
    found.resume()

    assert host.output(name) == 0.5


def test_modification_is_found_in_a_part_that_the_worker_has_already_replayed(host, tmp_path):
    (file := tmp_path / "code").write_text("before")
    name = start(flows.Reedited(key="again", file=str(file)))
    host.until(name, "Waiting", "event Go")

    file.write_text("after")
    flows.Reedited.where_id("again").send_event(flows.Go("on"))

    host.until(name, "Suspended", "the code was modified")


def test_version_starts_its_newest_class_and_an_older_instance_keeps_the_first(host):
    from_before_the_wrapper = type("Greet", (flows.GreetV1,), {})()
    names = [start(each) for each in (flows.Greet(), flows.Greeter(), from_before_the_wrapper)]

    assert [host.output(name) for name in names] == ["secondsecond", "secondsecond", "first"]


def test_task_is_a_client_like_any_other(host):
    assert host.output(host.output(start(flows.Single(task=flows.Starter()))))["cents"] == 8


def test_task_can_be_dispatched_by_itself(host):
    before = {each["name"] for each in host.instances()["items"]}
    flows.Addresses().dispatch()
    (name,) = {each["name"] for each in host.instances()["items"] if each["name"].startswith("addr")} - before

    output = host.output(name)
    assert {urlsplit(url).hostname for url in output["urls"]} == {"127.0.0.1"}
    assert output["guarded"]


@pytest.mark.parametrize(
    ("how", "error"),
    [
        ("exits", "SystemExit"),
        ("is too large", "LimitExceeded"),
        ("has a tuple", "TypeError"),
        ("cannot be read back", "UnknownClass"),
        ("raises the unprintable", "Unprintable"),
    ],
)
def test_task_that_cannot_give_an_output_fails_and_is_not_run_again(host, how, error):
    host.until(start(flows.Single(task=flows.Broken(how=how))), "Waiting", f"which failed with {error}")


def test_example_runs_and_its_worker_stops_cleanly(host):
    environment = os.environ | guarded_environment(STEPWELL_SERVER=host.urls[0], STEPWELL_TOKEN=TOKEN)
    worker = host.worker(module=EXAMPLE / "orders.py")

    name = subprocess.check_output([sys.executable, EXAMPLE / "shop.py"], env=environment, text=True).strip()

    assert host.output(name) == {"paid": 42, "shipped": "2 parcels to 9 Quay Street"}
    assert worker.stop() == 0


def test_worker_that_is_asked_to_stop_finishes_its_task_in_its_own_environment(host, tmp_path, monkeypatch):
    worker = host.worker("--environment", "eu/west")
    monkeypatch.setattr(flows.Client(), "app_env", "eu/west")
    name = start(flows.Single(task=flows.Held(folder=str(tmp_path))))
    eventually(lambda: runs_in(tmp_path) == [worker.process.pid])

    worker.process.terminate()
    (tmp_path / "released").touch()

    assert worker.process.wait(60) == 0
    eventually(lambda: host.instances(name)["status"].get("history", [{}])[0].get("phase") == "Succeeded")


def test_decision_of_a_killed_worker_leaves_nothing_behind_and_goes_to_another(host, tmp_path, monkeypatch):
    task, decision = tmp_path / "task", tmp_path / "decision"
    for folder in (task, decision):
        folder.mkdir()
    (task / "released").touch()
    workers = [host.worker("--environment", "mortal", "--claim-seconds", 2) for _ in range(2)]
    by_pid = {each.process.pid: each for each in workers}
    monkeypatch.setattr(flows.Client(), "app_env", "mortal")
    name = start(flows.Pondering(folder=str(tmp_path)))

    victim, *_ = eventually(lambda: runs_in(decision))
    by_pid.pop(victim).kill()
    ((heir, survivor),) = by_pid.items()
    eventually(lambda: heir in runs_in(decision))
    assert runs_in(task) == []
    (decision / "released").touch()

    assert host.output(name) == "decided"
    assert eventually(lambda: runs_in(task)) == [heir]
    survivor.kill()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"token": "wrong"}, "refuses this worker: 401"),
        ({"module": "no_such.module"}, "no_such.module: there is no such module"),
        ({"module": "json"}, "no Workflow or Task"),
    ],
)
def test_worker_that_cannot_work_says_why(host, options, words):
    worker = host.worker(wait=False, **options)

    assert (worker.process.wait(60), words in worker.log) == (2, True), worker.log


def test_worker_without_the_library_says_how_to_install_it():
    hidden = "import sys; sys.modules['zenaton'] = None; from stepwell.cli.main import main; main()"
    done = subprocess.run([sys.executable, "-c", hidden, "worker", "x"], capture_output=True, text=True)

    assert (done.returncode, "pip install 'zenaton==0.4.2'" in done.stderr) == (2, True), done.stderr
