"""Plans in the draft dialect of Serverless Workflow: how its workflows start, and who starts them."""

from tests.simulation.draft_states import TICK_SECONDS, Author
from tests.simulation.plans import Plan, Posting, Send, Start

# The first makes a checkpoint spill as a whole once a few calls hold it, and the second spills by itself.
_BLOB_BYTES = (70_000, 140_000)


def generate(random, notation=Author):
    """`notation` writes the workflows, and so may be that of a later release."""
    plan = Plan(sink_refusals=random.choice((0, 0, 1, 3)))
    starter = random.choices((_by_users, _by_events, _by_schedule), (6, 3, 1))[0]
    spec = starter(random, plan, notation)
    if random.random() < 0.35:
        spec["maxConcurrentInstances"] = random.choice((1, 1, 2))
    if random.random() < 0.5:
        # Once an instance is pruned, its name no longer keeps it from being created again.
        for each in plan.workflows.values():
            each["retention"] = {"maxCount": 0}
    return plan


def _by_users(random, plan, notation):
    author = notation(random, plan, "main")
    author.add("inject", data={"last": "nothing"})
    early = author.await_events() if random.random() < 0.3 else ()
    blob = {"blob": "x" * random.choice(_BLOB_BYTES)} if random.random() < 0.08 else {}
    if blob:
        author.fan_out(5, at_once=0)
    for number in range(1 if blob else random.choice((1, 1, 2, 3))):
        who, at_seconds = f"user{number}", random.choice((3, 3, 3.5, 8))
        plan.starts.append(Start(at_seconds, "main", who, {"who": who, **blob}, early))
        plan.sends += [Send(0, who, Posting(each.type, awaited=False)) for each in early[:1]]
    return author.finish(1 if blob else None)


def _by_events(random, plan, notation):
    author = notation(random, plan, "main")
    postings = author.start_on_events(random.choice((1, 2)))
    plan.event_starts = random.choice((1, 2, 3))
    plan.sends += [
        Send(random.choice((0, 0, 0.5, 4, 30)), f"sender{number}", posting)
        for number in range(plan.event_starts)
        for posting in postings
    ]
    return author.finish()


def _by_schedule(random, plan, notation):
    # All ticks have the same `who`, so they would take each other's events.
    author = notation(random, plan, "main", listens=False)
    plan.last_tick_seconds = TICK_SECONDS * random.choice((2, 3))
    author.start_on_schedule(plan.last_tick_seconds)
    spec = author.finish()
    spec["schedule"] = {"concurrencyPolicy": random.choice(("Allow", "Allow", "Forbid", "Replace"))}
    return spec
