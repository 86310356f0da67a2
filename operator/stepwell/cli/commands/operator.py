"""`stepwell operator`."""

from enum import StrEnum
from typing import Annotated

import typer

from stepwell.cli import options
from stepwell.cli.hosting import daemons
from stepwell.problems import InvalidInput, Problem


class SecretAccess(StrEnum):
    LABELLED = "labelled"
    ALL = "all"
    NONE = "none"


def _many(flag: str, metavar: str, purpose: str) -> object:
    return typer.Option(flag, metavar=metavar, help=purpose)


def operator(
    namespaces: options.Namespaces = None,
    context: options.KubeContext = None,
    sink: options.Sink = None,
    event_retention_seconds: options.EventRetention = options.DAY_SECONDS,
    identity: Annotated[
        str | None, typer.Option(help="This replica's name. The default is the host and process.")
    ] = None,
    group: Annotated[
        str | None,
        typer.Option(help="Replicas of one group share the work. The default follows from --namespace."),
    ] = None,
    lease_namespace: Annotated[
        str | None, typer.Option(help="Where the Leases are. The default is its own.")
    ] = None,
    secrets: Annotated[
        SecretAccess,
        typer.Option(help="The Secrets that workflows may use: labelled means stepwell.dev/usable=true."),
    ] = SecretAccess.LABELLED,
    service_accounts: Annotated[
        list[str] | None,
        _many("--job-service-account", "NAME", "A service account that Jobs may run as; * is any."),
    ] = None,
    privileged_jobs: Annotated[bool, typer.Option(help="Let Jobs ask for privileges on their node.")] = False,
    allow: Annotated[list[str] | None, _many("--allow", "CIDR|HOST", "Calls may go only to these.")] = None,
    deny: Annotated[list[str] | None, _many("--deny", "CIDR|HOST", "Calls may never go to these.")] = None,
    own_addresses: Annotated[
        list[str] | None,
        _many("--own-address", "IP[,IP]", "This Pod's addresses, which calls may not reach."),
    ] = None,
    resolve: Annotated[
        list[str] | None,
        _many("--resolve", "HOST=IP", "Resolve a name by hand, when outside the cluster's DNS."),
    ] = None,
    host: Annotated[str, typer.Option(help="The address of the probes and the metrics.")] = "127.0.0.1",
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="Serve /healthz, /readyz and /metrics on this port.")
    ] = None,
    stall_seconds: Annotated[
        int,
        typer.Option(
            min=1,
            help="/healthz fails once a watch has been silent this long. Under 90, a sound one may fail it.",
        ),
    ] = 120,
    log_format: daemons.LogFormat = daemons.Format.TEXT,
    log_level: daemons.LogLevel = daemons.Level.INFO,
) -> None:
    """Run the workflows of the cluster that kubectl would use."""
    import logging
    import os
    import socket
    from contextlib import AsyncExitStack

    from stepwell.engine.context import Settings
    from stepwell.engine.secrets import SecretPolicy
    from stepwell.kube.api import connect
    from stepwell.kube.jobs import JobPolicy
    from stepwell.kube.operator import OperatorOptions, assemble
    from stepwell.telemetry.metrics import new_registry
    from stepwell.web.app import serving
    from stepwell.web.monitoring import monitoring_app

    scope = sorted(set(namespaces or ()))
    chosen = OperatorOptions(
        settings=Settings(scope, options.checked_url("--sink", sink), event_retention_seconds),
        identity=identity or f"{socket.gethostname()}-{os.getpid()}",
        group=group or ".".join(["stepwell", *scope]),
        lease_namespace=lease_namespace,
        allow=allow or (),
        deny=deny or (),
        own_addresses=[each for listed in own_addresses or () for each in listed.split(",")],
        secrets=SecretPolicy(secrets.value),
        jobs=JobPolicy(service_accounts or (), privileged_jobs),
        fixed_addresses=_fixed_addresses(resolve),
        stall_seconds=stall_seconds,
    )

    async def main() -> None:
        registry = new_registry()
        async with (
            connect(context) as api,
            assemble(api, chosen, registry) as replica,
            AsyncExitStack() as stack,
        ):
            if port is not None:
                url = await stack.enter_async_context(serving(monitoring_app(registry, replica), host, port))
                logging.getLogger(__name__).info("Serving probes and metrics on %s", url)
            await replica.run()

    daemons.run_daemon(main(), log_format, log_level)


def _fixed_addresses(arguments: list[str] | None) -> dict[str, str]:
    from ipaddress import ip_address

    addresses = options.pairs("--resolve", arguments, "HOST=IP")
    for address in addresses.values():
        try:
            ip_address(address)
        except ValueError:
            raise InvalidInput(Problem(f'"{address}" is not an IP address', file="--resolve")) from None
    return addresses
