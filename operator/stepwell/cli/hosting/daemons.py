"""What the commands that run until they are stopped have in common: logs and metrics."""

from collections.abc import AsyncIterator, Coroutine
from contextlib import asynccontextmanager
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from aiohttp.web import Application
    from prometheus_client import CollectorRegistry


class Format(StrEnum):
    TEXT = "text"
    JSON = "json"


class Level(StrEnum):
    DEBUG = "debug"
    INFO = "info"
    WARNING = "warning"
    ERROR = "error"


LogFormat = Annotated[Format, typer.Option(help="json is one object a line.")]
LogLevel = Annotated[Level, typer.Option(case_sensitive=False, help="debug adds a line for each step.")]
MetricsPort = Annotated[
    int | None,
    typer.Option(min=0, max=65535, help="Serve /metrics on this port of --host, with no authentication."),
]


def run_daemon(main: Coroutine[Any, Any, None], log_format: Format, log_level: Level) -> None:
    from stepwell.cli.hosting.processes import run_until_signalled
    from stepwell.telemetry.lines import log_to_stderr

    log_to_stderr(log_level.value, as_json=log_format is Format.JSON)
    run_until_signalled(main)


@asynccontextmanager
async def serving_metrics(
    app: "Application", registry: "CollectorRegistry", host: str, port: int | None
) -> AsyncIterator[None]:
    """Count the events that `app` is sent, and serve the registry, if a port is given."""
    import logging

    from stepwell.web.app import serving
    from stepwell.web.monitoring import count_deliveries, monitoring_app

    if port is None:
        yield
        return
    count_deliveries(app, registry)
    async with serving(monitoring_app(registry), host, port) as url:
        logging.getLogger(__name__).info("Serving metrics on %s", url)
        yield
