"""`stepwell gateway`."""

from enum import StrEnum
from typing import Annotated

import typer

from stepwell.cli import options
from stepwell.cli.hosting import daemons
from stepwell.problems import InvalidInput, Problem


class Auth(StrEnum):
    NONE = "none"
    KUBERNETES = "kubernetes"
    TOKEN = "token"


def gateway(
    port: options.Port = 8080,
    host: options.Host = "127.0.0.1",
    namespaces: options.Namespaces = None,
    context: options.KubeContext = None,
    auth: Annotated[
        Auth | None,
        typer.Option(
            help="Check callers by TokenReview, by a shared token in each namespace, or not at all."
        ),
    ] = None,
    token_secret: Annotated[
        str,
        typer.Option(
            metavar="NAME", help="With --auth token: the Secret whose key `token` is a namespace's token."
        ),
    ] = "stepwell-gateway",
    audience: Annotated[
        str | None, typer.Option(help="With --auth kubernetes: the audience that tokens need.")
    ] = None,
    trust_pages: options.TrustPages = False,
    metrics_port: daemons.MetricsPort = None,
    log_format: daemons.LogFormat = daemons.Format.TEXT,
    log_level: daemons.LogLevel = daemons.Level.INFO,
) -> None:
    """Take events, REST requests and forms for a cluster: the sidecar."""
    import asyncio
    import logging

    from stepwell.engine.access import Authenticator
    from stepwell.kube.api import connect
    from stepwell.kube.jobs.logs import KubeLogs
    from stepwell.kube.reviews import TokenReviews
    from stepwell.kube.store import KubeStore
    from stepwell.telemetry.metrics import new_registry
    from stepwell.web.app import make_app, serving
    from stepwell.web.auth import Open, SecretTokens, is_loopback

    if auth is None and not is_loopback(host):
        raise InvalidInput(
            Problem(f"others can reach {host}: choose --auth kubernetes, token or none", file="--host")
        )

    async def main() -> None:
        async with connect(context) as api:
            store = KubeStore(api)
            authenticator: Authenticator = Open(loopback_only=auth is None)
            if auth is Auth.KUBERNETES:
                authenticator = TokenReviews(api, audience)
            elif auth is Auth.TOKEN:
                authenticator = SecretTokens(store, token_secret)
            app = make_app(
                store, authenticator, namespaces or None, trusts_pages=trust_pages, job_logs=KubeLogs(api)
            )
            async with (
                daemons.serving_metrics(app, new_registry(), host, metrics_port),
                serving(app, host, port) as url,
            ):
                logging.getLogger(__name__).info("Listening on %s", url)
                await asyncio.Future()

    daemons.run_daemon(main(), log_format, log_level)
