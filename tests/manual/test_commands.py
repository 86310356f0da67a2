"""The commands of the README and the tutorial, as they are written."""

import os
import shutil
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from tests.e2e.sites import ROOT
from tests.e2e.test_orders import start_example
from tests.manual.reader import Block, Reader, blocks_of
from tests.waiting import eventually

MAKE, HELM, INSTALL, APPLY, SERVE, START, *STUCK_ORDER = blocks_of(ROOT / "README.md")
*ON_A_LAPTOP, ON_A_CLUSTER = blocks_of(ROOT / "docs" / "tutorial.md")

INSTALLED = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
SHIPPED = '{"result": {"invoice": "Invoice 17: 42.00 EUR", "reservation": "R-17", "status": "shipped"}}'


def follow(blocks, directory, env, scratch):
    with closing(Reader(directory, env, scratch)) as reader:
        reader.follow(blocks)


def test_new_user_installs_it_and_frees_a_stuck_order_with_no_cluster(tmp_path):
    clone = tmp_path / "clone"
    for folder in ("operator", "examples/orders"):
        shutil.copytree(ROOT / folder, clone / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for file in ("pyproject.toml", "README.md", "LICENSE", "Makefile", "requirements.lock"):
        shutil.copy(ROOT / file, clone)
    # `make test` is what runs this.
    demo = Block("sh", MAKE.text.splitlines()[0], SHIPPED)

    follow([demo, INSTALL, SERVE, START, *STUCK_ORDER], clone, INSTALLED, tmp_path)


@pytest.mark.usefixtures("stand_in")
def test_stuck_order_is_freed_on_a_cluster(bare_site, tmp_path):
    start_example(bare_site)
    kubeconfig = shutil.copy(bare_site.cluster.kubeconfig, tmp_path)
    choose = Block("sh", f"kubectl config set-context --current --namespace {bare_site.namespace}")

    follow([choose, APPLY, *STUCK_ORDER], ROOT, bare_site.cluster.env | {"KUBECONFIG": kubeconfig}, tmp_path)


def test_tutorial_on_a_laptop(tmp_path):
    follow(ON_A_LAPTOP, tmp_path, INSTALLED, tmp_path)


def test_tutorial_on_a_cluster_after_the_readmes_helm_install(private_cluster, tmp_path):
    cluster = private_cluster
    subprocess.run(["kubectl", "delete", "-f", ROOT / "crds"], env=cluster.env, check=True)
    eventually(lambda: not cluster.list("customresourcedefinitions"))
    # The stand-in node pulls no image, and its Pods share this machine's network.
    install = HELM.text.splitlines()[1] + " --set 'listenAddress=$(POD_IP)'"
    follow([Block("sh", install)], ROOT, cluster.env | {"REGISTRY": "registry.test"}, tmp_path)

    follow([ON_A_LAPTOP[0], ON_A_CLUSTER], tmp_path, cluster.env, tmp_path)
