"""What all the workers of one engine share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from stepwell.engine.mirroring.mirror import Mirror
from stepwell.engine.pacing import Pacer
from stepwell.engine.ports import JobRunner, Ownership, Services, SoleOwner
from stepwell.engine.reports import Report
from stepwell.engine.secrets import SecretPolicy, Secrets
from stepwell.engine.store import Store
from stepwell.engine.storing.revisions import Revisions


@dataclass(frozen=True, slots=True)
class Settings:
    namespaces: Sequence[str] = ()
    """Where to work. None at all means everywhere."""
    sink: str | None = None
    """Where produced events go when a Workflow names no sink."""
    event_retention_seconds: float = 24 * 3600
    sweep_seconds: float = 15.0
    pruning_grace_seconds: float = 60.0
    """A name keeps an instance from being created twice only while the instance exists. By this time
    after its end, a replica that has lost its Lease is long past creating anything."""
    revision_grace_seconds: float = 600.0
    """An instance may be starting on a revision that the mirror shows as unused."""
    one_off: bool = False
    """For `stepwell run`: nothing starts by itself, and nothing that is missing will be applied later."""

    @property
    def scopes(self) -> Sequence[str | None]:
        """The namespaces as a Store takes them, where None is all."""
        return self.namespaces or (None,)


@dataclass(frozen=True, slots=True)
class Host:
    """The parts that differ between Kubernetes and a laptop."""

    store: Store
    services: Services
    jobs: JobRunner
    ownership: Ownership = field(default_factory=SoleOwner)
    observers: Sequence[Callable[[Report], None]] = ()
    locate: Callable[[str, str], str] = lambda url, _namespace: url
    """What a URL means in a namespace."""
    secret_policy: SecretPolicy = field(default_factory=SecretPolicy)


class Context:
    def __init__(self, host: Host, settings: Settings) -> None:
        self.host = host
        self.store = host.store
        self.settings = settings
        self.mirror = Mirror()
        self.revisions = Revisions(host.store)
        self.secrets = Secrets(host.store, host.secret_policy)
        self.pacer = Pacer()
        self.draining = False
        """Set at shutdown: calls under way may finish, and no new effect starts."""
