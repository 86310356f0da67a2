"""The guarantees that concern a run as a whole. The ledger and the ports check those of each moment."""

from collections import defaultdict

from stepwell.expressions.times import format_time
from stepwell.values import dump_json
from tests.simulation.faults import CALM_SECONDS
from tests.simulation.trace import EPOCH, elapsed_seconds

_STOPPING_SECONDS = 60


def unfinished(simulation):
    """What has yet to happen, in words."""
    plan, lives = simulation.plan, simulation.ledger.lives.values()
    waiting = [
        f"{each.ref.name} waits for {each.status.get('waitingFor')}" for each in lives if not each.ended
    ]
    waiting += [f"{job.uid} is not released" for job in simulation.cluster.created if not job.released]
    if not simulation.is_plan_followed:
        waiting.append("the client has not had all its replies")
    if (started := sum(each.origin.get("kind") == "Event" for each in lives)) != plan.event_starts:
        waiting.append(f"events have started {started} instances and not {plan.event_starts}")
    if plan.last_tick_seconds is not None:
        tick = format_time(EPOCH + plan.last_tick_seconds, 0)
        if all(each.origin.get("scheduledAt") != tick for each in lives):
            waiting.append(f"the tick of {tick} has started nothing")
    return waiting


def check_nothing_is_abandoned(simulation):
    """Once it is calm, a Job or child whose leaf is gone is stopped soon, and not only at the very end."""
    ledger = simulation.ledger
    running = [(job.uid, job.invocation.leaf_id) for job in simulation.cluster.created if not job.outcome]
    running += [
        (life.ref.name, parent["leaf"])
        for life in ledger.lives.values()
        if (parent := life.origin.get("parent")) and not life.ended
        if not parent["detached"] or ledger.lives[parent["uid"]].status["phase"] == "Cancelled"
    ]
    for name, leaf in running:
        unwanted_since = max(ledger.vanished_at.get(leaf, elapsed_seconds()), CALM_SECONDS)
        in_time = elapsed_seconds() - unwanted_since < _STOPPING_SECONDS
        simulation.trace.require(in_time, "unwanted work is stopped", f"{name}, leaf {leaf}")


def check_events(simulation):
    """Go by the receipts that the workflows have sent, and not by the engine's own cursors."""
    outside, require = simulation.outside, simulation.trace.require
    taken = defaultdict(list)
    for instance, labels in outside.receipts.values():
        for label in labels:
            _, posting = outside.acknowledged[label]
            require(posting.awaited, "an event from before an instance is not its own", label)
            taken[instance.name, posting.type].append(label)
    for (name, _), labels in taken.items():
        require(len(set(labels)) == len(labels), "an event is consumed once", f"{name} took {labels}")
        in_order = sorted(labels, key=list(outside.acknowledged).index)
        require(labels == in_order, "events are consumed in order", f"{name} took {labels}")
    consumed = {label for labels in taken.values() for label in labels}
    cancelled = {life.ref.name for life in simulation.ledger.lives.values() if life.cancelled_in_time}
    for label, (who, posting) in outside.acknowledged.items():
        excused = not posting.awaited or who.partition(".")[0] in cancelled
        require(label in consumed or excused, "no awaited event is lost", label)


def check_cancellations(simulation):
    for life in simulation.ledger.lives.values():
        cancelled = life.status.get("phase") == "Cancelled"
        honoured = cancelled == life.cancelled_in_time or life.deleted
        simulation.trace.require(honoured, "just what is cancelled ends as Cancelled", life.ref.name)


def results_of(simulation):
    """All that each instance has given the world, its detached subflows included. None if cancelled."""
    ledger, results = simulation.ledger, defaultdict(list)
    for life in ledger.lives.values():
        if life.origin.get("parent", {"detached": True})["detached"]:
            results[ledger.root_of(life).ref.name].append(f"{life.spec['workflow']}: {life.outcome}")
    for leaf, event in simulation.outside.sunk.items():
        root = ledger.root_of(ledger.owners[leaf])
        results[root.ref.name].append(f"{event['type']}: {dump_json(event['data'])}")
    cancelled = [life.ref.name for life in ledger.lives.values() if life.cancelled_in_time]
    return {name: None if name in cancelled else sorted(lines) for name, lines in results.items()}


def check_results(simulation, expected):
    """Faults may skip a tick or cancel an instance. `unfinished` knows which instances there must be."""
    for name, lines in results_of(simulation).items():
        if lines is not None and (wanted := expected.get(name)) is not None:
            difference = [f"- {line[:2000]}" for line in wanted if line not in lines]
            difference += [f"+ {line[:2000]}" for line in lines if line not in wanted]
            detail = "\n".join([name, *difference])
            simulation.trace.require(lines == wanted, "the output is that of a run with no faults", detail)
