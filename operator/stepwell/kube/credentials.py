"""Finds the cluster as kubectl does, and keeps the login to it fresh."""

import asyncio
import dataclasses
import logging
import os
import ssl
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

from stepwell.kube.login import Login, rotation_time
from stepwell.problems import InvalidInput, Problem

logger = logging.getLogger(__name__)

SERVICE_ACCOUNT_DIRECTORY = Path("/var/run/secrets/kubernetes.io/serviceaccount")

_RETRY_DELAY = timedelta(seconds=10)


class NoCluster(InvalidInput):
    def __init__(self, paths: str) -> None:
        self.cause = f"no cluster is configured: no kubeconfig exists at {paths}, and this is not a Pod"
        advice = "Set KUBECONFIG, or use `stepwell run` or `stepwell serve`, which need no cluster."
        super().__init__(Problem(f"{self.cause}. {advice}"))


class Credentials:
    """The current login, and the TLS settings that go with it. Raises `InvalidInput` if there is none."""

    def __init__(self, read: Callable[[], Login], login: Login) -> None:
        self._read = read
        self._renewing = asyncio.Lock()
        self._tls_files = _tls_files(login)
        self.ssl_context = _ssl_context(login)
        self.login = login

    async def fresh(self) -> Login:
        """The login, read again first if its time is up."""
        login = self.login
        if login.expiration is not None and login.expiration <= datetime.now(UTC):
            return await self.renew(login)
        return login

    async def renew(self, stale: Login) -> Login:
        """Read the login again, once for all who found `stale` wanting. If that fails, the old one stays."""
        async with self._renewing:
            if self.login is stale:
                retry_at = datetime.now(UTC) + _RETRY_DELAY
                try:
                    self._adopt(await asyncio.to_thread(self._read))
                except InvalidInput as error:
                    logger.warning("Cannot renew the credentials for %s: %s", stale.server, error)
                    self.login = dataclasses.replace(stale, expiration=retry_at)
            return self.login

    def _adopt(self, login: Login) -> None:
        if login.server != self.login.server:
            raise InvalidInput(Problem(f"the context now names {login.server}. Restart to move there."))
        # Connections are pooled by SSL context, so a new one at each rotation would drop them all.
        if (tls_files := _tls_files(login)) != self._tls_files:
            self.ssl_context, self._tls_files = _ssl_context(login), tls_files
        self.login = login


def find_credentials(context: str | None = None, kubeconfig: Path | None = None) -> Credentials:
    """From that file, $KUBECONFIG or ~/.kube/config, else the Pod's ServiceAccount. It may run a plugin."""
    if kubeconfig is not None and not kubeconfig.exists():
        raise InvalidInput(Problem("there is no such kubeconfig", file=str(kubeconfig)))
    paths = str(kubeconfig or os.environ.get("KUBECONFIG") or Path.home() / ".kube" / "config")
    if any(path and Path(path).expanduser().exists() for path in paths.split(os.pathsep)):
        from stepwell.kube.kubeconfig import read_kubeconfig  # Slow to import: see its docstring.

        login = read_kubeconfig(paths, context)
        # By name, so that a later `kubectl config use-context` does not move a running process.
        return Credentials(partial(read_kubeconfig, paths, login.context), login)
    if context is not None:
        raise InvalidInput(Problem(f'there is no context "{context}": no kubeconfig exists at {paths}'))
    if not os.environ.get("KUBERNETES_SERVICE_HOST"):
        raise NoCluster(paths)
    return Credentials(_read_service_account, _read_service_account())


def _read_service_account() -> Login:
    host, port = os.environ["KUBERNETES_SERVICE_HOST"], os.environ.get("KUBERNETES_SERVICE_PORT") or "443"
    try:
        token = (SERVICE_ACCOUNT_DIRECTORY / "token").read_text().strip()
        namespace = (SERVICE_ACCOUNT_DIRECTORY / "namespace").read_text().strip()
    except OSError as error:
        message = f"{error.strerror}. Does the Pod set automountServiceAccountToken to false?"
        raise InvalidInput(Problem(message, file=error.filename)) from error
    return Login(
        server=f"https://[{host}]:{port}" if ":" in host else f"https://{host}:{port}",
        namespace=namespace,
        scheme="Bearer",
        token=token,
        ca_path=str(SERVICE_ACCOUNT_DIRECTORY / "ca.crt"),
        expiration=rotation_time(),
    )


def _tls_files(login: Login) -> list[bytes]:
    paths = (login.ca_path, login.certificate_path, login.private_key_path)
    try:
        return [Path(path).read_bytes() for path in paths if path]
    except OSError as error:
        raise InvalidInput(Problem(f"cannot read it: {error.strerror}", file=error.filename)) from error


def _ssl_context(login: Login) -> ssl.SSLContext:
    try:
        return login.new_ssl_context()
    except OSError as error:
        raise InvalidInput(Problem(f"cannot load the certificates for {login.server}: {error}")) from error
