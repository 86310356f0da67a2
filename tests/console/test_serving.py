"""The static files, as the server gives them."""

import subprocess
import sys
import zipfile

import pytest
import urllib3
from playwright.sync_api import Error

from tests.e2e.sites import ROOT
from tests.waiting import eventually

STATIC = ROOT / "operator/stepwell/web/console/static"
FILES = sorted(each.relative_to(STATIC).as_posix() for each in STATIC.rglob("*") if each.is_file())


def get(server, path, **headers):
    return urllib3.request("GET", server.url + path, headers=headers, redirect=False)


def test_serve_logs_the_address(server):
    eventually(lambda: f"The console is at {server.url}/ui/\n" in server.log)


@pytest.mark.parametrize("path", ["/", "/ui"])
def test_root_redirects_by_a_relative_address(server, path):
    reply = get(server, path)

    assert (reply.status, reply.headers["Location"]) == (302, "ui/")


def test_file_is_sent_again_only_if_it_differs(server):
    tag = get(server, "/ui/main.js").headers["ETag"]

    statuses = [
        get(server, path, **{"If-None-Match": tag}).status for path in ("/ui/main.js", "/ui/icon.svg")
    ]

    assert statuses == [304, 200]


@pytest.mark.parametrize("path", ["/ui/__init__.py", "/ui/..%2f__init__.py", "/ui/lib/", "/ui/absent.js"])
def test_nothing_else_is_served(server, path):
    assert get(server, path).status == 404


def test_page_loads_every_file_that_ships(tab, server):
    tab.open(server, "instances")

    loaded = {each.url.partition("/ui/")[2] or "index.html" for each in tab.requests if "/ui/" in each.url}
    assert set(FILES) - loaded == {"lib/shapes.js"}  # It holds only types.


def test_policy_forbids_markup_from_text_and_any_other_source(tab, server):
    tab.open(server, "instances")

    with pytest.raises(Error, match="TrustedHTML"):
        tab.page.evaluate("document.body.innerHTML = '<b>bold</b>'")
    tab.faults.clear()
    policy = get(server, "/ui/").headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy
    assert {word for rule in policy.split("; ") for word in rule.split()[1:]} == {
        "'none'",
        "'self'",
        "'script'",
    }


def test_wheel_holds_every_file(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)

    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        shipped = [each.partition("/console/static/")[2] for each in wheel.namelist()]
    assert sorted(filter(None, shipped)) == FILES
