"""Every verb, against a real `stepwell serve` and against the real API server as an ordinary user."""

import io
import json
import os
import re
import subprocess
import sys
import tomllib

import pytest

from stepwell.documents import read_documents
from tests.cli.places import HOSTILE
from tests.e2e.sites import ROOT
from tests.waiting import eventually, free_port

ON_CLUSTER = pytest.param("clustered", marks=pytest.mark.cluster)


@pytest.fixture(params=["served", ON_CLUSTER])
def place(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def do(stepwell, place):
    return lambda *arguments, **options: stepwell(*arguments, *place.flags, **options)


def until(do, name, phase):
    eventually(lambda: do("get", name, "-o", "json").json["status"].get("phase") == phase)


def waiting(do, name):
    assert do("start", "await", "--name", name, "--input", json.dumps({"order": name})).out == f"{name}\n"
    until(do, name, "Waiting")


def failing(name, failures):
    return "--name", name, "--input", json.dumps({"failures": failures})


def test_start_with_wait_prints_the_output_alone(do):
    done = do(
        "start", "greet", "--input", "@in.yaml", "--wait", files={"in.yaml": "name: Zoë\nnothing: null"}
    )

    assert done.json == {"name": "Zoë", "nothing": None, "greeting": "Hello Zoë"}
    assert do("output", re.fullmatch(r"Started (greet-\w+)\n", done.err)[1]).json == done.json


def test_start_under_one_name_starts_once_and_refuses_another_input(do):
    first = do("start", "greet", "--name", "once", "--input", '{"name": "A", "b": 1}', "-o", "json")
    again = do("start", "greet", "--name", "once", "--input", '{"b": 1, "name": "A"}', "-o", "json")
    other = do("start", "greet", "--name", "once", "--input", '{"name": "B"}')

    assert again.json["uid"] == first.json["uid"]
    assert "already been started" in again.err
    assert (other.code, other.out) == (1, "")
    assert "different request" in other.err


def test_wrong_payment_is_explained_and_the_right_one_finishes_the_instance(do):
    waiting(do, "order-17")
    event = {"specversion": "1.0", "id": "p1", "source": "test", "type": "paid", "order": "order-17"}

    assert do("send", "e.json", "-a", "order=order-71", files={"e.json": event}).code == 0
    why = do("why", "order-17").out
    assert why.startswith("order-17 is Waiting.\n")
    assert re.search(r'paid +test +\d+s +its order is "order-71", not "order-17"', why)
    [miss] = do("why", "order-17", "-o", "json").json["waits"][0]["nearMisses"][0]["misses"]
    assert miss == {"attribute": "order", "expected": "order-17", "actual": "order-71"}

    assert do("send", "e.json").out == 'Sent paid with the id "p1"\n'
    watched = do("get", "order-17", "--watch")
    assert watched.code == 0
    assert re.search(r"Pay: Succeeded in .*\n\nName: +order-17\n.*Phase: +Succeeded", watched.out, re.DOTALL)
    assert do("send", "e.json", "-o", "json").json["duplicate"] is True


def test_event_comes_from_flags_or_standard_input(do, monkeypatch):
    waiting(do, "flagged")
    waiting(do, "piped")
    text = "specversion: 1.0\nid: 7\nsource: test\ntype: paid\norder: piped\ndata: {by: pipe}"
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode("utf-16"))))

    do("send", "--type", "paid", "--source", "test", "-a", "order=flagged", "--data", '{"by": "flags"}')
    do("send", "-")

    for name, way in (("flagged", "flags"), ("piped", "pipe")):
        assert do("get", name, "--watch", "-o", "json").json["status"]["output"]["by"] == way


def test_tree_shows_attempts_and_errors_as_text(do):
    assert do("start", "patient", *failing("twice", 2), "--wait").code == 0

    page = do("get", "twice").out

    rows = page.partition("\n\n")[2].splitlines()
    assert rows[0].split() == ["STEP", "STARTED", "DURATION", "ATTEMPTS", "MESSAGE"]
    assert re.fullmatch(r"✔ Work +[-\d ]*\d\d:\d\d:\d\d +[\d.]+m?s +3", rows[1])
    assert [row.split()[:3] for row in rows[2:]] == [
        ["├─", "✖", "work"],
        ["├─", "✖", "work"],
        ["└─", "✔", "work"],
    ]
    assert rows[3].endswith(r"Broken: try 2 \x1b[2J\x1b]0;title\x07\x9b31m[red]x[/red]\u202e")


def test_failure_exits_with_1_and_a_retry_is_followed_to_its_own_end(do):
    failed = do("start", "brittle", *failing("mended", 1), "--wait")

    assert (failed.code, failed.out) == (1, "")
    assert 'mended failed in the state "Work": Broken: try 1' in failed.err
    assert do("output", "mended").code == 1
    assert do("retry", "mended", "--wait").json["tries"] == 2
    refused = do("retry", "mended")
    assert (refused.code, "only one that failed" in refused.err) == (1, True)


def test_no_command_lets_workflow_data_steer_the_terminal(do):
    runs = [do("start", "brittle", *failing("hostile", 9), "--watch")]
    runs += [
        do(*words, *form)
        for form in ((), ("-o", "json"), ("-o", "yaml"))
        for words in (("list", "brittle"), ("get", "hostile"), ("why", "hostile"))
    ]

    for each in runs:
        assert "[red]x[/red]" in each.out
        assert (each.out + each.err).replace("\n", "").isprintable()
    for each in (runs[5], runs[8]):
        assert read_documents(each.out)[0].value["status"]["error"]["message"] == f"try 1 {HOSTILE}"


def test_suspended_instance_takes_its_event_only_when_resumed(do):
    waiting(do, "paused")

    assert do("suspend", "paused").out == "paused suspended\n"
    until(do, "paused", "Suspended")
    do("send", "--type", "paid", "--source", "test", "-a", "order=paused")
    assert "It is suspended" in do("why", "paused").out

    assert do("resume", "paused").out == "paused resumed\n"
    until(do, "paused", "Succeeded")


def test_cancel_goes_on_past_an_unknown_name_and_list_filters(do, place):
    waiting(do, "first")
    waiting(do, "second")

    done = do("cancel", "first", "frist", "second")

    assert (done.code, done.out) == (2, "first cancelled\nsecond cancelled\n")
    assert 'Did you mean "first"?' in done.err
    assert [do("get", name, "--watch").code for name in ("first", "second")] == [1, 1]
    rows = [row.split()[:3] for row in do("list", "await", "--phase", "cancelled").out.splitlines()]
    assert rows == [
        ["NAME", "WORKFLOW", "PHASE"],
        *([name, "await", "Cancelled"] for name in ("second", "first")),
    ]
    newest = do("list", "--phase", "Cancelled", "--limit", "1", "-o", "json")
    assert [(each["namespace"], each["name"]) for each in newest.json["items"]] == [
        (place.namespace, "second")
    ]
    assert "--limit" in newest.err
    assert do("list", "greet", "--phase", "Failed").err.startswith("There are no such instances")


def test_list_finds_the_newest_of_several_phases_across_pages(do, monkeypatch):
    monkeypatch.setattr("stepwell.kube.watching.PAGE_DOCUMENTS", 1)
    # Those of one second are ordered by name, and other tests' instances may be of this second.
    waiting(do, "z-paged-a")
    do("start", "greet", "--name", "z-paged-b", "--wait")

    found = do("list", "--phase", "Waiting,Succeeded", "--limit", 2, "-o", "json").json["items"]

    assert [each["name"] for each in found] == ["z-paged-b", "z-paged-a"]


def test_verbs_print_the_same_shapes(do, place):
    start = ("start", "await", "--name", "shaped", "--input", '{"order": "shaped"}', "-o", "json")
    started = do(*start).json
    until(do, "shaped", "Waiting")
    [steered] = do("resume", "shaped", "-o", "json").json["items"]
    listed = do("list", "greet,await", "-o", "json").json["items"]
    do("send", "--type", "paid", "--source", "test", "-a", "order=shaped")

    assert started["namespace"] == place.namespace
    assert steered in listed
    assert do(*start, "--wait").json == do(*start, "--watch").json == do("get", "shaped", "-o", "json").json
    assert do("list", "zenaton", "-o", "json").json == {"items": []}


def test_list_reaches_every_namespace(stepwell, do, place):
    do("start", "greet", "--name", "anywhere")

    rows = stepwell("list", "-A", "--limit", 5000, *place.admin_flags).out.splitlines()

    assert [place.namespace, "anywhere", "greet"] in [row.split()[:3] for row in rows]


def test_followed_logs_give_each_line_once(stepwell, do, place):
    do("start", "chatty", "--name", "chat")

    followed = stepwell("logs", "chat", "--follow", *place.admin_flags)

    assert followed.out == "Talk/talk: one\\x1b[2J\nTalk/talk: two\nTalk/talk: {}\n"
    assert stepwell("logs", "chat", *place.admin_flags).out == followed.out
    if place.flags != place.admin_flags:
        assert re.search("cannot be read.*forbidden", do("logs", "chat").err)


@pytest.mark.parametrize("verb", ["get", "why", "logs", "output", "suspend"])
def test_unknown_instance_gets_a_suggestion(do, verb):
    do("start", "greet", "--name", "greeting")

    refused = do(verb, "greting")

    assert (refused.code, refused.out) == (2, "")
    assert 'There is no instance "greting"' in refused.err
    assert 'Did you mean "greeting"?' in refused.err
    assert do(verb, "../workflows").code == 2


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("start", "gret"), 'Did you mean "greet"?'),
        (("list", "gret"), 'Did you mean "greet"?'),
        (("list", "--phase", "Faild"), 'Did you mean "Failed"?'),
        (("start", "greet", "--name", "No Good"), 'such as "no-good"'),
        (("start", "greet", "--name", ""), "--name: must be"),
        (("start", "greet", "--input", "@"), "--input: it is empty"),
        (("list", ""), "a name is empty"),
        (("send", "--type", "t", "-a", "n=1", "-a", "n=2"), '"n" is given twice'),
        (("send", "--type", "t", "-a", "data=1"), "Give it with --data"),
        (("start", "greet", "--input", "{name: x}"), "--input: "),
        (("send",), "at least --type"),
        (("send", "--type", "t", "-a", "order id=1"), "order id"),
        (("logs", "x", "-f", "-o", "json"), "does not go with --follow"),
    ],
)
def test_bad_input_is_refused_with_its_cause(do, arguments, words):
    refused = do(*arguments)

    assert (refused.code, refused.out) == (2, "")
    assert words in refused.err


def test_shell_completes_names(do, place, stepwell, monkeypatch):
    do("start", "greet", "--name", "tab-me")

    def complete(verb, typed, flags=place.flags):
        words = ["stepwell", verb, *map(str, flags), typed]
        monkeypatch.setenv("_STEPWELL_COMPLETE", "complete_bash")
        monkeypatch.setenv("COMP_WORDS", " ".join(words))
        monkeypatch.setenv("COMP_CWORD", str(len(words) - 1))
        result = stepwell()
        return result.out.split() + result.err.split()

    assert complete("start", "gr") == ["greet"]
    assert complete("why", "tab") == complete("cancel", "tab") == ["tab-me"]
    assert complete("why", "tab", ["--server", f"http://127.0.0.1:{free_port()}"]) == []
    assert complete("why", "tab", []) == []


def test_server_and_token_come_from_the_environment(stepwell, served, monkeypatch):
    monkeypatch.setenv("STEPWELL_SERVER", served.url)
    refused = stepwell("list")
    monkeypatch.setenv("STEPWELL_TOKEN", served.token_file.read_text())

    assert (refused.code, "STEPWELL_TOKEN" in refused.err) == (1, True)
    assert stepwell("start", "greet", "--input", f'{{"n": {2**70}}}', "--wait").json["n"] == 2**70
    assert 'there is no context "other"' in stepwell("list", "--context", "other").err


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ((), "no cluster is configured.*--server URL"),
        (("--kubeconfig", "gone"), "gone: there is no such kubeconfig"),
        (("--server", "localhost:8080"), "--server: "),
        (("--server", "http://ann:secret@127.0.0.1"), "no user, query or fragment"),
        (("--server", "http://127.0.0.1", "--context", "c"), "neither --context"),
        (("--token-file", "t"), "needs --server"),
        (("-n", "../x"), "no name of a namespace"),
    ],
)
def test_unusable_target_is_refused_before_any_request(stepwell, flags, words):
    refused = stepwell("list", *flags)

    assert refused.code == 2
    assert re.search(words, refused.err)


def test_absent_or_foreign_server_is_named(stepwell, service):
    absent = stepwell("list", "--server", url := f"http://127.0.0.1:{free_port()}")
    foreign = stepwell("list", "--server", service.url)

    assert (absent.code, foreign.code) == (1, 1)
    assert f"Cannot reach {url}: connection refused" in absent.err
    assert "not as Stepwell does" in foreign.err


def test_wait_outlasts_a_restart_of_the_server(stepwell, served):
    command = [sys.executable, "-m", "stepwell", "start", "await", "--input", '{"order": "r"}', "--wait"]
    with subprocess.Popen(
        [*command, *served.flags], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as waiter:
        assert waiter.stderr.readline().startswith(b"Started")
        served.program.restart()
        stepwell("send", "--type", "paid", "--source", "test", "-a", "order=r", *served.flags)

        assert json.loads(waiter.communicate(timeout=60)[0]) == {"order": "r"}


def test_integer_that_a_cluster_would_round_is_refused(stepwell, clustered):
    refused = stepwell("start", "greet", "--input", f'{{"n": {2**70}}}', *clustered.flags)

    assert (refused.code, "past 64 bits" in refused.err) == (2, True)


def test_user_without_rights_hears_which_one_is_missing(stepwell, clustered):
    refused = stepwell("list", "--kubeconfig", clustered.user("bob", []), "-n", clustered.namespace)

    assert refused.code == 1
    assert 'cannot list resource "workflowinstances"' in refused.err


def test_cluster_without_the_crds_is_told_from_an_unknown_name(stepwell, clustered, monkeypatch):
    monkeypatch.setattr("stepwell.engine.store.Kind.INSTANCE.api_version", "absent.stepwell.dev/v1")

    refused = stepwell("get", "x", *clustered.admin_flags)

    assert (refused.code, "Are Stepwell's CRDs installed?" in refused.err) == (1, True)


def test_real_kubectl_runs_the_plugin_in_the_contexts_namespace(clustered, tmp_path):
    for name, target in tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["scripts"].items():
        module, _, function = target.partition(":")
        (tmp_path / name).write_text(f"#!{sys.executable}\nfrom {module} import {function}\n{function}()\n")
        (tmp_path / name).chmod(0o755)
    config = json.loads(clustered.kubeconfig.read_text())
    config["contexts"].append(
        {"name": "shop", "context": config["contexts"][0]["context"] | {"namespace": clustered.namespace}}
    )
    (tmp_path / "config").write_text(json.dumps(config))
    env = clustered.site.cluster.env
    env = env | {"PATH": f"{tmp_path}{os.pathsep}{env['PATH']}", "KUBECONFIG": str(tmp_path / "config")}

    def kubectl(*words):
        return subprocess.run(["kubectl", *words], env=env, capture_output=True, text=True, check=False)

    assert (
        kubectl("stepwell", "start", "greet", "--name", "plugged", "--context", "shop").stdout == "plugged\n"
    )
    assert "plugged" in kubectl("stepwell", "-n", clustered.namespace, "list").stdout
    assert 'in the namespace "default"' in kubectl("stepwell", "list").stderr
    assert kubectl("stepwell", "get").stderr.startswith("Usage: kubectl stepwell get")
    completed = kubectl("__complete", "stepwell", "--context", "shop", "why", "plug")
    assert completed.stdout.splitlines()[0] == "plugged"


@pytest.mark.parametrize(
    ("client", "unwanted"),
    [("server", "stepwell.engine.instances"), ("cluster", "stepwell.resources.compiling")],
)
def test_client_does_not_import_what_would_slow_its_start(client, unwanted):
    modules = f"stepwell.cli.main, stepwell.cli.clients.connecting, stepwell.cli.clients.{client}"
    program = f"import sys, {modules}; print(*sys.modules)"

    assert unwanted not in subprocess.check_output([sys.executable, "-c", program], text=True).split()
