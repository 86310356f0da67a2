import json
import sys
from contextlib import closing
from dataclasses import dataclass

import pytest

from stepwell.cli.main import main
from tests.cli import places
from tests.e2e.services import Service


@dataclass
class Result:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def stepwell(tmp_path, monkeypatch, capfd):
    """Runs the command in this process, in a folder that holds `files`."""
    monkeypatch.chdir(tmp_path)
    for name in ("K_SINK", "STEPWELL_SERVER", "STEPWELL_TOKEN", "KUBERNETES_SERVICE_HOST"):
        monkeypatch.delenv(name, raising=False)
    # No test may reach the cluster of whoever runs it.
    monkeypatch.setenv("KUBECONFIG", str(tmp_path / "no-kubeconfig"))

    def run(*arguments, files=None):
        for name, content in (files or {}).items():
            text = content if isinstance(content, str | bytes) else json.dumps(content)
            (tmp_path / name).parent.mkdir(exist_ok=True, parents=True)
            (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        monkeypatch.setattr(sys, "argv", ["stepwell", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main()
        return Result(ending.value.code or 0, *capfd.readouterr())

    return run


@pytest.fixture(scope="module")
def manifests():
    with Service() as service:
        yield places.workflows(service)


@pytest.fixture(scope="module")
def served(manifests, tmp_path_factory):
    with closing(places.Served(tmp_path_factory.mktemp("served"), manifests)) as place:
        yield place


@pytest.fixture(scope="module")
def clustered(manifests, cluster, stand_in, tmp_path_factory):
    with places.clustered(cluster, tmp_path_factory.mktemp("clustered"), manifests) as place:
        yield place
