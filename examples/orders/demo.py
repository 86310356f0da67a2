"""Runs the orders example with no cluster, beside its stock service on a free port.

`demo.py` runs one order to its end. `demo.py serve [OPTION...]` is `stepwell serve` with the Workflow.
"""

import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from stepwell.documents import read_documents

HERE = Path(__file__).parent


@contextmanager
def running(
    *command: str, stdout: int | None = None, stderr: int | None = None
) -> Iterator[subprocess.Popen[str]]:
    with subprocess.Popen([sys.executable, *command], stdout=stdout, stderr=stderr, text=True) as process:
        try:
            yield process
        finally:
            process.terminate()


def main(arguments: list[str]) -> int:
    program = read_documents((HERE / "stock.yaml").read_text())[0].value["data"]["stock.py"]
    with (
        # A stored instance would keep the stock service's port of an earlier run.
        tempfile.TemporaryDirectory() as state,
        running("-c", program, "127.0.0.1", "0", stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as stock,
    ):
        assert stock.stdout is not None
        url = stock.stdout.readline().strip()
        if arguments[:1] == ["serve"]:
            command = ["serve", str(HERE / "workflow.yaml"), "--db", f"{state}/orders.db", *arguments[1:]]
        else:
            command = ["run", str(HERE), "--event", str(HERE / "events" / "payment.json")]
        command += ["--function", f"reserveStock={url}/reserve", "--function", f"releaseStock={url}/release"]
        with running("-m", "stepwell", *command, "--jobs", "process") as stepwell:
            return stepwell.wait()


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        sys.exit(main(sys.argv[1:]))
    sys.exit(130)
