"""`advance`: the one interpreter loop, which every dialect runs on.

Work moves two ways. Down: a node spawns children, which queue in `ready` and start one at a time,
each for one unit of budget. Up: an outcome rises through `resume` until some node answers with
something else. Only the way down can loop, so the budget bounds a call.
"""

from collections import deque
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from typing import ParamSpec

from stepwell.kernel.nodes import Node, Reply
from stepwell.kernel.outcomes import LIMIT_ERROR, Escape, Failure, Outcome, Success
from stepwell.kernel.runs import Frame, Label, Run, derive_id, lineage, step_of
from stepwell.kernel.signals import Message, Progress, Settled, Signal
from stepwell.kernel.traces import Began, Ended, Released, Retrying, Trace, Traces
from stepwell.kernel.waits import Call, Child, Wait
from stepwell.limits import LIVE_FRAMES
from stepwell.problems import Fault
from stepwell.values import Json, JsonObject

DEFAULT_BUDGET = 1_000

_P = ParamSpec("_P")


def advance(
    root: Node,
    run: Run,
    signals: Iterable[Signal],
    now: float,
    budget: int = DEFAULT_BUDGET,
    should_pause: Callable[[], bool] = lambda: False,
) -> tuple[Run, Traces]:
    """Apply `signals` and start up to `budget` frames. Returns `run` itself if nothing changed.

    Frames differ in cost, so `should_pause` is asked after each and may end the budget early.
    """
    turn = _Turn(root, run, now, budget, should_pause)
    turn.start_ready()
    for signal in signals:
        turn.apply(signal)
        turn.start_ready()
    return turn.result(), turn.traces


def abort(run: Run, failure: Failure, now: float) -> tuple[Run, Traces]:
    """End a run from outside, past every handler. It keeps its frames, so it can be restarted."""
    frames = reversed(run.frames.values())
    traces = [trace for frame in frames for trace in _farewell(run.frames, frame, None, None, now)]
    return Run(run.frames, run.ready, run.shared, failure, None, now), traces


class _Turn:
    """The working copy of a run during one call of `advance`."""

    def __init__(
        self, root: Node, run: Run, now: float, budget: int, should_pause: Callable[[], bool]
    ) -> None:
        self.now = now
        self.frames = dict(run.frames)
        self.shared = dict(run.shared)
        self.traces: Traces = []
        self._root = root
        self._before = run
        self._budget = budget
        self._should_pause = should_pause
        self._ready = deque(run.ready)
        self._nodes: dict[str, Node] = {}
        self._copied: set[str] = set()
        self._changed = False
        self._ended = run if run.outcome is not None else None

    def result(self) -> Run:
        if self._ended is not None:
            return self._ended
        return Run(self.frames, self._still_ready(), self.shared) if self._changed else self._before

    def apply(self, signal: Signal) -> None:
        frame = self.frames.get(signal.frame_id)
        if frame is None or self._ended is not None:
            return
        match signal:
            case Settled(outcome=outcome) if frame.wait is not None:
                self._settle(frame, outcome)
            case Progress(notes=notes) if frame.wait is not None:
                state = {key: note for key, note in (frame.state | notes).items() if note is not None}
                if state != frame.state:
                    self._edit(frame.id).state = state
            case Message(body=body) if frame.wait is None and frame.id not in self._ready:
                frame = self._edit(frame.id)
                self._settle(frame, _ask(self._node(frame).receive, body, _Scope(self, frame)))

    def start_ready(self) -> None:
        while self._ready and self._budget > 0 and self._ended is None:
            frame_id = self._ready.popleft()
            if frame_id in self.frames:
                self._start(self._edit(frame_id))
                self._budget = 0 if self._should_pause() else self._budget - 1

    def add(self, parent: Frame, slot: str, value: Json, wait: Wait | None) -> None:
        if slot in parent.children:
            raise RuntimeError(f"slot {slot!r} is already at work")
        if len(self.frames) >= LIVE_FRAMES:
            raise Fault(LIMIT_ERROR, f"the instance fans out to more than {LIVE_FRAMES:,} frames at once")
        parent.spawned += 1
        frame = Frame(derive_id(f"{parent.id}/{slot}/{parent.spawned}"), parent.id, slot, value, wait=wait)
        parent.children[slot] = frame.id
        self.frames[frame.id] = frame
        self._copied.add(frame.id)
        if wait is None:
            self._ready.append(frame.id)

    def root_frame(self) -> Frame:
        return self._edit(next(iter(self.frames)))

    def remove(self, frame: Frame, outcome: Outcome | None) -> None:
        for child_id in frame.children.values():
            self.remove(self.frames[child_id], None)
        if frame.label or frame.wait:
            self.traces += _farewell(self.frames, frame, outcome, self._output(frame, outcome), self.now)
        del self.frames[frame.id]

    def _output(self, frame: Frame, outcome: Outcome | None) -> Json:
        if frame.label and isinstance(outcome, Success):
            return self._node(frame).output_of(outcome.value)
        return outcome.value if isinstance(outcome, Escape) else None

    def _start(self, frame: Frame) -> None:
        node, value = self._node(frame), frame.input
        here = _Scope(self, frame)
        if node.label:
            frame.label, frame.started_at = node.label, self.now
            self.traces.append(Began(here.path, self.now))
        else:
            frame.input = None
        self._settle(frame, _ask(node.start, value, here))

    def _settle(self, frame: Frame, reply: Reply) -> None:
        """Carry a frame's reply up the tree for as long as it ends frames."""
        scene: Run | None = None
        while isinstance(reply, Success | Failure | Escape):
            if not isinstance(reply, Failure):
                scene = None
            elif scene is None:
                scene = self._freeze(frame)
            self.remove(frame, reply)
            if frame.parent is None:
                self._end(reply, scene)
                return
            slot, frame = frame.slot, self._edit(frame.parent)
            del frame.children[slot]
            reply = _ask(self._node(frame).resume, slot, reply, _Scope(self, frame))
        if reply is not None:
            frame.wait, frame.state = reply, {}

    def _freeze(self, failed: Frame) -> Run:
        """The run as a failure finds it, in case nothing catches that failure."""
        self._copied.clear()
        return Run(dict(self.frames), self._still_ready(), dict(self.shared), failed_frame=failed.id)

    def _end(self, outcome: Outcome, scene: Run | None) -> None:
        scene = scene or Run({}, shared=self.shared if self._root.keeps_shared else {})
        self._ended = Run(scene.frames, scene.ready, scene.shared, outcome, scene.failed_frame, self.now)

    def _still_ready(self) -> tuple[str, ...]:
        return tuple(frame_id for frame_id in self._ready if frame_id in self.frames)

    def _edit(self, frame_id: str) -> Frame:
        """A frame that may be changed without changing the run that it came from."""
        self._changed = True
        if frame_id not in self._copied:
            self._copied.add(frame_id)
            self.frames[frame_id] = self.frames[frame_id].copy()
        return self.frames[frame_id]

    def _node(self, frame: Frame) -> Node:
        if frame.parent is None:
            return self._root
        if frame.id not in self._nodes:
            parent = self.frames[frame.parent]
            self._nodes[frame.id] = self._node(parent).child(frame.slot, parent.state)
        return self._nodes[frame.id]


@dataclass(slots=True)
class _Scope:
    _turn: _Turn
    _frame: Frame

    @property
    def id(self) -> str:
        return self._frame.id

    @property
    def now(self) -> float:
        return self._turn.now

    @property
    def state(self) -> JsonObject:
        return self._frame.state

    @property
    def shared(self) -> JsonObject:
        return self._turn.shared

    @property
    def children(self) -> Collection[str]:
        return self._frame.children

    @property
    def path(self) -> tuple[Label, ...]:
        return tuple(frame.label for frame in lineage(self._turn.frames, self.id) if frame.label)[::-1]

    def spawn(self, slot: str, value: Json) -> None:
        self._turn.add(self._frame, slot, value, None)

    def wait(self, slot: str, wait: Wait, purpose: str | None = None) -> None:
        self._turn.add(self._frame, slot, None, wait)
        if purpose is not None:
            self._turn.frames[self._frame.children[slot]].state["purpose"] = purpose

    def detach(self, slot: str, wait: Wait) -> None:
        self._turn.add(self._turn.root_frame(), slot, None, wait)

    def cancel(self, slot: str, outcome: Outcome | None = None) -> None:
        self._turn.remove(self._turn.frames[self._frame.children.pop(slot)], outcome)

    def lookup(self, key: str) -> Json:
        states = (frame.state for frame in lineage(self._turn.frames, self.id))
        return next((state[key] for state in states if key in state), None)

    def trace(self, trace: Trace) -> None:
        if isinstance(trace, Retrying):
            trace = replace(trace, step_id=step_of(self._turn.frames, self.id))
        self._turn.traces.append(trace)


def _ask(method: Callable[_P, Reply], *args: _P.args, **kwargs: _P.kwargs) -> Reply:
    try:
        return method(*args, **kwargs)
    except Fault as fault:
        return Failure(fault.name, fault.message)


def _farewell(
    frames: dict[str, Frame], frame: Frame, outcome: Outcome | None, output: Json, now: float
) -> Traces:
    """What there is to report of a frame that is about to go."""
    # The host notes the uid of what a leaf has created, unless that is a child which nobody waits for.
    created = "uid" in frame.state or (isinstance(frame.wait, Child) and isinstance(outcome, Success))
    is_released = created or isinstance(frame.wait, Call)
    if not (frame.label or is_released):
        return []
    path = tuple(each.label for each in lineage(frames, frame.id) if each.label)[::-1]
    traces: Traces = []
    if frame.wait and is_released:
        traces.append(Released(path, now, step_of(frames, frame.id), frame.id, frame.wait, created))
    if frame.label:
        around = step_of(frames, frame.parent)
        traces.append(Ended(path, now, frame.id, around, frame.started_at, outcome, frame.input, output))
    return traces
