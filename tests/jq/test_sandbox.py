"""What a jq program cannot reach, and where it is stopped."""

import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from stepwell import limits
from stepwell.expressions.errors import ExpressionError
from stepwell.expressions.jq import Impatient, compile_jq, compile_value, evaluating
from stepwell.problems import Fault
from stepwell.sandbox import Refused, pool, run_jq

LOOP = "until(false; .)"


@pytest.fixture
def fresh():
    """No process from another test, and none left for one."""
    pool.close_idle()
    yield
    pool.close_idle()


def idle_process_id():
    run_jq("tojson", "1", 1)
    return pool._idle[-1]._child.pid


def excess(evaluate, value=None):
    with pytest.raises(Fault) as caught:
        evaluate(value)
    assert caught.value.name == "LimitExceeded"
    assert compile_jq(". + 1").evaluate(1) == 2
    return caught.value.message


@pytest.mark.parametrize(
    "source",
    [
        "env.HOME",
        "$ENV.HOME",
        '"\\($ENV)"',
        "{$ENV}",
        'import "a" as $a; $a',
        'include "a"; .',
        '"a" | modulemeta',
        "get_search_list",
        "input_filename",
        "[inputs]",
        "halt",
        "halt_error(1)",
    ],
)
def test_what_reaches_outside_is_refused_by_name(source):
    with pytest.raises(ExpressionError, match="is not available: an expression"):
        compile_jq(source)


def test_those_names_are_free_for_members_strings_and_own_definitions():
    program = compile_jq('def input: 2; {env: .env, text: "$ENV halt", n: input}')

    assert program.evaluate({"env": 1}) == {"env": 1, "text": "$ENV halt", "n": 2}


def test_process_itself_has_no_environment_and_opens_no_file(fresh, monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / ".jq").write_text("def planted: 1;")
    (tmp_path / "data.json").write_text("1")
    reading = f'import "data" as $data {{search: "{tmp_path}"}}; $data | tojson'
    unconfined = [sys.executable, "-c", "import jq, sys; print(jq.first(sys.argv[1], None))", reading]
    assert subprocess.check_output(unconfined, text=True) == "[1]\n"

    assert run_jq("env, $ENV | tojson", "null", 1) == b"[{},{}]"
    for program in (reading, "planted"):
        with pytest.raises(Refused):
            run_jq(program, "null", 1)


def test_debugging_passes_its_input_on_and_writes_nothing(fresh, capfd):
    assert compile_jq('debug | stderr | debug("x")').evaluate("kept") == "kept"
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("source", [LOOP, "def f: f; f", f"try {LOOP} catch 1"])
def test_loop_is_stopped(source, monkeypatch):
    monkeypatch.setattr(limits, "JQ_SECONDS", 0.1)

    assert "seconds of processor time" in excess(compile_jq(source).evaluate)


def test_loop_is_stopped_though_the_parent_ignores_and_blocks_the_signal(fresh, monkeypatch):
    monkeypatch.setattr(limits, "JQ_SECONDS", 0.1)
    handler = signal.signal(signal.SIGPROF, signal.SIG_IGN)
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGPROF])
    try:
        assert "processor time" in excess(compile_jq(LOOP).evaluate)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        signal.signal(signal.SIGPROF, handler)


def test_time_without_the_processor_does_not_count(fresh, monkeypatch):
    monkeypatch.setattr(limits, "JQ_SECONDS", 0.5)
    program, process = compile_jq("[range(100000)] | length"), idle_process_id()
    threading.Timer(0.01, os.kill, [process, signal.SIGSTOP]).start()
    resuming = threading.Timer(0.7, os.kill, [process, signal.SIGCONT])
    resuming.start()
    # The process is retired as a slow one, and its id must stay ours until the last signal.
    monkeypatch.setattr(pool, "_RETIRING_SECONDS", 300)

    assert program.evaluate(None) == 100_000
    resuming.join()


@pytest.mark.parametrize(
    ("source", "told"),
    [
        ('"x" * (. * 1e9)', "512 MiB of memory"),
        ('repeat("x" * (. * 1e6))', "gives more than the limit of 32 MiB"),
        ("reduce range(101) as $i (1; [.])", "deeper than the limit of 100 levels"),
        ("reduce range(20000) as $i (1; [.])", "deeper than the limit of 100 levels"),
    ],
)
def test_swelling_is_stopped(source, told):
    assert told in excess(compile_jq(source).evaluate, 1)


def test_data_at_the_limit_of_nesting_passes():
    deep = compile_jq("reduce range(100) as $i (1; [.])").evaluate(None)

    assert compile_jq("(.)").evaluate(deep) == deep
    assert "100 levels" in excess(compile_jq(".").evaluate, [deep])


def test_expressions_of_one_value_share_the_limit_on_results():
    text = "x" * (12 * limits.MIB)

    assert compile_value(["${ . }"] * 2)(text) == [text] * 2
    assert "32 MiB" in excess(compile_value(["${ . }"] * 3), text)


def test_compiling_is_confined_too():
    with pytest.raises(ExpressionError, match=r"compiling .* 512 MiB of memory"):
        compile_jq('"x" * 1e9')


def test_memory_that_an_earlier_program_holds_fails_no_other(fresh, monkeypatch):
    monkeypatch.setattr(pool, "_RETIRING_SECONDS", 300)
    run_jq('if . then "x" * 3e8 else "1" end', "false", 5)

    assert run_jq('"y" * . | length | tojson', "300000000", 5) == b"[300000000]"


def test_impatience_is_not_the_program_s_failure():
    with evaluating(0, lambda: 0.01), pytest.raises(Impatient):
        compile_jq(LOOP).evaluate(None)


def test_process_that_was_killed_while_idle_is_replaced():
    os.kill(idle_process_id(), signal.SIGKILL)

    assert compile_jq(". + 1").evaluate(1) == 2


def test_threads_get_their_own_answers():
    program = compile_jq("[., . * 2]")
    with ThreadPoolExecutor(6) as threads:
        assert list(threads.map(program.evaluate, range(600))) == [[n, 2 * n] for n in range(600)]


@pytest.mark.skipif(not Path("/proc/self").exists(), reason="needs /proc")
def test_process_ends_when_its_parent_is_killed():
    script = (
        "import os; from stepwell.sandbox import pool; pool.run_jq('tojson', '1', 1);"
        "print(pool._idle[0]._child.pid, flush=True); input(); os.kill(os.getpid(), 9)"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as parent:
        # Its replies come to an end only when it does.
        with Path(f"/proc/{int(parent.stdout.readline())}/fd/1").open("rb") as replies:
            parent.communicate(b"\n")
            assert replies.read() == b""
        assert parent.returncode == -signal.SIGKILL
