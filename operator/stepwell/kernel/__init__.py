"""The kernel: it waits and joins, for every dialect. It does no I/O and reads no clock.

`advance(root, run, signals, now)` gives the next run. A host stores that run, and only then does
what the run's leaves wait for. Start reading at `runs`, then `nodes`, then `advancing`.
"""

from stepwell.kernel.advancing import abort, advance
from stepwell.kernel.combinators import Do, Group, Join, Machine, Map, Sequence, Then, Wrapper
from stepwell.kernel.nodes import Node, Reply, Scope
from stepwell.kernel.outcomes import (
    FUNCTION_ERROR,
    LIMIT_ERROR,
    LOST_ERROR,
    TIMEOUT_ERROR,
    Escape,
    Failure,
    Outcome,
    Success,
)
from stepwell.kernel.recovery import Backoff, Catch, Retry, Timeout
from stepwell.kernel.restarting import restart
from stepwell.kernel.runs import Frame, Label, Run, derive_id
from stepwell.kernel.signals import Message, Progress, Settled, Signal
from stepwell.kernel.traces import Began, Ended, Released, Remark, Retrying, Trace, Traces
from stepwell.kernel.waits import Ask, Call, Child, Emit, EventFilter, Listen, Sleep, Stall, Wait, Wire

__all__ = [
    "FUNCTION_ERROR",
    "LIMIT_ERROR",
    "LOST_ERROR",
    "TIMEOUT_ERROR",
    "Ask",
    "Backoff",
    "Began",
    "Call",
    "Catch",
    "Child",
    "Do",
    "Emit",
    "Ended",
    "Escape",
    "EventFilter",
    "Failure",
    "Frame",
    "Group",
    "Join",
    "Label",
    "Listen",
    "Machine",
    "Map",
    "Message",
    "Node",
    "Outcome",
    "Progress",
    "Released",
    "Remark",
    "Reply",
    "Retry",
    "Retrying",
    "Run",
    "Scope",
    "Sequence",
    "Settled",
    "Signal",
    "Sleep",
    "Stall",
    "Success",
    "Then",
    "Timeout",
    "Trace",
    "Traces",
    "Wait",
    "Wire",
    "Wrapper",
    "abort",
    "advance",
    "derive_id",
    "restart",
]
