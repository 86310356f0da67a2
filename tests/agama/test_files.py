"""Flows on the command line: files, folders and manifests."""

import base64
from textwrap import indent

import pytest

from stepwell.cli.files.bundles import load_bundle
from stepwell.limits import MIB
from tests.agama.flows import flow
from tests.e2e.services import Service

MAIN = flow("r | E = Trigger sub\nWhen E is not null\n  Finish E.name\nFinish r")
SUB = flow('Finish "from sub"', "sub")
BROKEN = flow("Finish Finish", "sub")
ICON = b"\0\0\1\0" * 4


def user_of(result):
    return result.json["data"]["userId"]


def manifest(source, more=""):
    head = "apiVersion: stepwell.dev/v1\nkind: Workflow\nmetadata: {name: w}\nspec:\n"
    return f"{head}  source: |\n{indent(source, '    ')}{more}"


@pytest.mark.parametrize(
    ("arguments", "files"),
    [
        (["a.flow"], {"a.flow": MAIN, "b.flow": SUB}),
        (["a.txt", "b.txt"], {"a.txt": "// No suffix tells.\n" + MAIN, "b.txt": SUB}),
        (["x/a.flow", "y/b.flow"], {"x/a.flow": MAIN, "y/b.flow": SUB}),
        (["a.flow", "b.flow"], {"a.flow": MAIN, "b.flow": SUB, "old.flow": BROKEN}),
        (["."], {"code/z.flow": MAIN.replace("main", "z"), "code/more/b.flow": SUB, "project.json": {}}),
        (["."], {"code/z.flow": MAIN, "code/more/b.flow": SUB}),
        (["code/z.flow"], {"code/z.flow": MAIN, "code/more/b.flow": SUB, "project.json": {}}),
        (["w.yaml"], {"w.yaml": manifest(MAIN), "code/b.flow": SUB}),
        (
            ["a.flow"],
            {"a.flow": MAIN.replace("\n", "\r\n").encode("utf-16"), "b.flow": SUB.encode("utf-8-sig")},
        ),
    ],
)
def test_run_finds_the_subflow(stepwell, arguments, files):
    assert user_of(stepwell("run", *arguments, files=files)) == "from sub"


def test_flow_of_another_project_brings_its_own_subflows_and_configs(stepwell):
    files = {
        "a/a.flow": MAIN,
        "b/project.json": {"configs": {"inner": {"who": "b"}}},
        "b/code/sub.flow": flow("r = Trigger inner\nFinish r", "sub"),
        "b/code/inner.flow": flow("Finish conf.who", "inner", header="Configs conf"),
    }
    assert user_of(stepwell("run", "a/a.flow", "b/code/sub.flow", files=files)) == "b"


def test_broken_subflow_is_refused_by_validate_but_is_a_catchable_crash_in_a_run(stepwell):
    files = {"a.flow": MAIN, "b.flow": BROKEN}
    checked = stepwell("validate", "a.flow", "b.flow", files=files)
    assert checked.code == 2
    assert 'a.flow:3:9: warning: the flow "sub" is invalid: b.flow:3:8: expected' in checked.err
    assert "\nb.flow:3:8: expected" in checked.err
    assert stepwell("validate", "a.flow").code == 0
    assert user_of(stepwell("run", "a.flow", "b.flow")) == "InvalidFlow"


def test_two_files_that_define_one_subflow_are_not_chosen_between(stepwell):
    result = stepwell("run", "a.flow", files={"a.flow": MAIN, "b.flow": SUB, "c.flow": SUB + "// newer"})
    assert user_of(result) == "InvalidFlow"
    assert 'both b.flow and c.flow define the flow "sub"' in result.err


def test_validate_warns_of_what_is_missing_in_the_flow_and_in_its_subflows(stepwell):
    files = {
        "p/main.flow": flow('Trigger sub\nTrigger subb\nRRF "logn.ftlh"\nFinish reslt\nresult = 1'),
        "p/sub.flow": flow("x = Call a.B#new\nCall x go\ny = Call a.B#class", "sub"),
        "p/login.ftlh": "",
    }
    result = stepwell("validate", "p/main.flow", files=files)
    assert (result.code, result.out) == (0, "main: valid\n")
    assert result.err.splitlines() == [
        'p/main.flow:4:1: warning: there is no flow "subb". Did you mean "sub"? Known flows: main, sub.',
        'p/main.flow:5:5: warning: there is no template web/logn.ftlh. Did you mean "web/login.ftlh"?',
        'p/main.flow:6:8: warning: the flow never assigns the variable "reslt". Did you mean "result"?',
        'p/sub.flow:3:5: warning: the function "a.B#new" needs a binding in spec.functions',
        'p/sub.flow:4:1: warning: the function "#go" needs a binding in spec.functions',
    ]


def test_broken_template_is_an_error_of_its_own_flow_and_a_warning_for_a_caller(stepwell):
    files = {"a.flow": MAIN, "b.flow": flow('RRF "a.ftlh"', "sub"), "web/a.ftlh": "\n<#if x>"}
    caller, own = stepwell("validate", "a.flow", files=files), stepwell("validate", "b.flow")
    assert (caller.code, own.code) == (0, 2)
    assert own.err.startswith("web/a.ftlh:2:")
    assert caller.err.replace(" warning:", "") == own.err


def test_missing_import_of_a_template_is_only_a_warning(stepwell):
    files = {"a.flow": flow('RRF "a.ftlh"'), "web/a.ftlh": '<#import "layout.ftlh" as layout>'}
    result = stepwell("validate", "a.flow", files=files)
    assert result.code == 0
    assert "warning: there is no template web/layout.ftlh" in result.err


def test_fault_in_a_literal_block_has_the_manifests_line_and_column(stepwell):
    result = stepwell("validate", "w.yaml", files={"w.yaml": manifest(flow("x = 1 + 2"))})
    assert result.code == 2
    assert result.err.startswith("w.yaml:8:11: unexpected character")


def test_fault_in_project_json_has_its_place(stepwell):
    files = {"p/a.flow": SUB, "p/project.json": '{\n  "noDirectLaunch": "sub"\n}'}
    result = stepwell("validate", "p", files=files)
    assert result.code == 2
    assert result.err.startswith("p/project.json:2:3: noDirectLaunch: expected a list")


def test_flow_file_that_opens_wrongly_is_still_read_as_agama(stepwell):
    result = stepwell("validate", "a.flow", files={"a.flow": "flow main"})
    assert result.err == 'a.flow:1:1: expected "Flow", found "flow". Did you mean "Flow"?\n'


def test_call_reaches_a_function_that_the_command_line_binds(stepwell):
    files = {"a.flow": flow('name = Call a.B#greet "ann" 2\nFinish name')}
    with Service() as service:
        result = stepwell(
            "run", "a.flow", "--function", f"a.B#greet={service.route('/g', 'hi')}", files=files
        )
    assert user_of(result) == "hi"
    assert "warning" not in result.err
    assert [each.json for each in service.received] == [
        {"class": "a.B", "method": "greet", "args": ["ann", 2]}
    ]


def test_failed_flow_exits_with_1_and_its_reason(stepwell):
    result = stepwell("run", "a.flow", files={"a.flow": flow('m = {success: false, error: "no"}\nFinish m')})
    assert result.code == 1
    assert "FlowFailed: no" in result.err


def test_web_files_are_kept_but_not_hidden_ones_or_links_out_of_the_project(tmp_path):
    web = tmp_path / "project/web"
    web.mkdir(parents=True)
    (tmp_path / "secret.txt").write_text("secret")
    (web.parent / "main.flow").write_text(SUB)
    (web.parent / "notes.txt").write_text("private")
    (web / "style.css").write_bytes(b"\xef\xbb\xbfa {}\r\n")
    (web / "logo.png").write_bytes(ICON)
    (web / ".env").write_text("secret")
    (web / "link.txt").symlink_to(tmp_path / "secret.txt")

    [workflow] = load_bundle([web.parent]).workflows.values()
    assert workflow.compiled.assets == {
        "main.flow": SUB,
        "web/style.css": "a {}\n",
        "web/logo.png": f"data:image/png;base64,{base64.b64encode(ICON).decode()}",
    }


def test_project_past_its_limit_is_refused_with_its_largest_file(stepwell):
    result = stepwell("validate", "a.flow", files={"a.flow": SUB, "web/film.mp4": b"\xff" * MIB})
    assert result.code == 2
    assert "past the limit of 1,048,576 bytes. The largest is web/film.mp4." in result.err
