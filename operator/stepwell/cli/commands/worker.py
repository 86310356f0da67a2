"""`stepwell worker`."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from stepwell.cli.hosting import daemons
from stepwell.problems import InvalidInput, Problem

_LOCAL_SERVER = "http://127.0.0.1:8080"


def worker(
    module: Annotated[
        str, typer.Argument(metavar="MODULE", help="The module or .py file that has or imports the classes.")
    ],
    server: Annotated[
        str, typer.Option(metavar="URL", envvar="STEPWELL_SERVER", help="`stepwell serve`, or a gateway.")
    ] = _LOCAL_SERVER,
    namespace: Annotated[str, typer.Option("--namespace", "-n", metavar="NS")] = "default",
    token_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The server's token. Also $STEPWELL_TOKEN, as text.")
    ] = None,
    environment: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The default is what MODULE gives to Client, else `default`."),
    ] = None,
    concurrency: Annotated[int, typer.Option(min=1, max=256, help="How many tasks run at once.")] = 4,
    claim_seconds: Annotated[
        int, typer.Option(min=1, max=86_400, help="How long after this worker dies its jobs go to another.")
    ] = 30,
    log_format: daemons.LogFormat = daemons.Format.TEXT,
    log_level: daemons.LogLevel = daemons.Level.INFO,
) -> None:
    """Run workflows and tasks written with the package `zenaton`."""
    import signal
    from importlib.util import find_spec

    from stepwell.cli.clients.connecting import checked_base_url
    from stepwell.resources.names import is_name
    from stepwell.telemetry.lines import log_to_stderr

    if find_spec("zenaton") is None:
        raise InvalidInput(Problem("a worker needs the package zenaton: pip install 'zenaton==0.4.2'"))
    if not is_name(namespace):
        raise InvalidInput(Problem(f'"{namespace}" is no name of a namespace', file="--namespace"))
    from stepwell.worker.polling import Settings, Worker

    base_url = f"{checked_base_url('--server', server).rstrip('/')}/zenaton/{namespace}"
    settings = Settings(base_url, environment, _token_reader(token_file), concurrency, claim_seconds)
    log_to_stderr(log_level.value, as_json=log_format is daemons.Format.JSON)
    running = Worker(module, settings)

    def stop(number: int, _frame: object) -> None:
        # A second signal ends the process, and its jobs then go to other workers.
        signal.signal(number, signal.SIG_DFL)
        running.stop()

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)
    running.run()


def _token_reader(file: Path | None) -> Callable[[], str | None]:
    """Kubernetes replaces a token's file within the hour, so it is read for each request."""
    from stepwell.cli.clients.connecting import read_token

    token = read_token(file)

    def current() -> str | None:
        nonlocal token
        with suppress(InvalidInput):
            token = read_token(file)
        return token

    return current
