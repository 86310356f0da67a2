"""What a leaf can wait for. These are the only effects that a workflow has on the world.

Each field is plain JSON and is stored in the checkpoint under its own name, so a new field needs
a default and none may be renamed.
"""

from dataclasses import dataclass, field
from typing import ClassVar, Literal, NotRequired, TypeAlias, TypedDict, get_args

from stepwell.values import Json, JsonObject


class Wire(TypedDict, total=False):
    """The HTTP exchange of a call, for a notation that shapes it itself. `arguments` are then not sent."""

    method: str
    path: str
    """Percent-encoded, and added to the path of the binding's URL."""
    query: list[list[str]]
    headers: list[list[str]]
    json: Json
    text: str
    base64: str
    """The body is one of these three."""
    redirects: bool
    """Whether to follow them, as is the default."""
    auth: JsonObject
    """`basic`, `bearer` or `oauth2` as in a binding, with values in place of the keys of Secrets.

    `digest` is like `basic`. `engine.http.wires` has the further keys of `oauth2`.
    """
    reply: Literal["result", "content", "bytes"]
    """The last two succeed on any status, with `status`, `headers`, and `content` or `base64`."""
    always: bool
    """Whether it also holds for a Workflow's own binding, which is otherwise called as any function is."""


@dataclass(frozen=True, slots=True)
class Call:
    """Run a function, as an HTTP request or a Job. Gives its result."""

    kind: ClassVar[str] = "call"
    function: str
    arguments: Json
    binding: JsonObject | None = None
    """Where the definition itself says that the function runs. The Workflow's own binding wins."""
    metadata: JsonObject | None = None
    timed: bool = False
    """Whether the workflow has its own timeout on this call, which the default must not cut short."""
    wire: Wire | None = None
    transcript: bool = False
    """Whether a Job gives `{"code": ..., "log": ...}`, its exit code and its whole log, however it exits."""
    at_most_once: bool = False
    """Whether a request that a crash may have cut off fails with `LOST_ERROR`, and is not sent again."""


@dataclass(frozen=True, slots=True)
class Sleep:
    """Wait until an instant, in seconds since the epoch."""

    kind: ClassVar[str] = "sleep"
    until: float


class EventFilter(TypedDict):
    """One kind of event that a listener takes. Attribute names are in lower case."""

    name: str
    equal: dict[str, str]
    """Attributes that must have these values, `type` and `source` among them."""
    present: list[str]
    """Attributes that must be there, with any value."""
    where: NotRequired[JsonObject]
    """A test of the whole event, which the program judges. An event that fails it is not consumed."""


@dataclass(frozen=True, slots=True)
class Listen:
    """Take the oldest unconsumed event that a filter matches. Gives `name`, `event` and `receivedAt`."""

    kind: ClassVar[str] = "listen"
    filters: list[EventFilter]


@dataclass(frozen=True, slots=True)
class Emit:
    """Publish a CloudEvent, given in its JSON form. Gives it with what the engine adds, such as `source`."""

    kind: ClassVar[str] = "emit"
    event: JsonObject
    event_id: str | None = None
    """In place of the leaf's id."""


@dataclass(frozen=True, slots=True)
class Child:
    """Start another workflow. Gives its outcome, or null as soon as it exists when detached."""

    kind: ClassVar[str] = "child"
    workflow: str
    input: Json
    detached: bool = False
    shared: JsonObject = field(default_factory=dict)
    """What the child's run starts with in `Run.shared`."""
    language: str | None = None
    """Makes it an instance of this protocol, under the parent's Workflow. `workflow` then only names it."""
    labels: dict[str, str] | None = None
    version: str | None = None
    """The version that the workflow's definition must have. `latest` is the highest that there is."""
    namespace: str | None = None
    """The namespace that its definition must name, if that names any. It is not one of Kubernetes."""


@dataclass(frozen=True, slots=True)
class Ask:
    """Wait for an answer from outside, such as a form. The leaf's id is the token that brings it."""

    kind: ClassVar[str] = "ask"
    subject: str
    question: Json = None


@dataclass(frozen=True, slots=True)
class Stall:
    """Wait for `spec.retry` to be raised, after a step whose failure does not end the run."""

    kind: ClassVar[str] = "retry"


Wait: TypeAlias = Call | Sleep | Listen | Emit | Child | Ask | Stall

WAIT_KINDS: dict[str, type[Wait]] = {wait.kind: wait for wait in get_args(Wait)}
