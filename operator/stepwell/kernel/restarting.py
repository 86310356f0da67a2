"""Bringing a failed run back to life at the step that failed."""

from stepwell.kernel.runs import Frame, Run, derive_id, lineage
from stepwell.kernel.waits import Call, Sleep


def restart(run: Run, now: float) -> Run | None:
    """The run with its failed step ready to start again, or None if it failed outside any step.

    What had finished stays finished. What was cut off beside the failed step is done again under
    new ids, since its old Jobs and children were stopped. Timers get back the time they had left.
    """
    if not run.frames or run.ended_at is None:
        return None
    frames = {frame_id: frame.copy() for frame_id, frame in run.frames.items()}
    ready = list(run.ready)
    if run.failed_frame is not None:
        step = next((frame for frame in lineage(frames, run.failed_frame) if frame.label), None)
        if step is None:
            return None
        ready.append(_replace(frames, step, Frame("", step.parent, step.slot, step.input)))
    for leaf in [frame for frame in frames.values() if frame.wait is not None]:
        fresh = leaf.copy()
        # The notes of a call that is made at most once say whether it has been.
        if not (isinstance(leaf.wait, Call) and leaf.wait.at_most_once):
            fresh.state = {key: note for key, note in leaf.state.items() if key == "purpose"}
        if isinstance(leaf.wait, Sleep):
            fresh.wait = Sleep(leaf.wait.until + now - run.ended_at)
        _replace(frames, leaf, fresh)
    return Run(frames, tuple(frame_id for frame_id in ready if frame_id in frames), run.shared)


def _replace(frames: dict[str, Frame], old: Frame, new: Frame) -> str:
    _drop(frames, old)
    new.id = derive_id(f"{old.id}/again")
    frames[new.id] = new
    if new.parent is not None:
        frames[new.parent].children[new.slot] = new.id
    return new.id


def _drop(frames: dict[str, Frame], frame: Frame) -> None:
    for child_id in frame.children.values():
        _drop(frames, frames[child_id])
    del frames[frame.id]
