"""Instances that go on taking the events which start them, so that those events start no others.

There is one such *resident* for each set of correlation values. An event is left to it unread, and
nothing is lost by that: once a resident has ended, the first event that it did not take starts the next.
"""

from collections.abc import Mapping
from contextlib import suppress

from stepwell.dialects.programs import EventStart
from stepwell.engine.context import Context
from stepwell.engine.mirroring.eventlog import EventLog, StoredEvent, key_of, matches
from stepwell.engine.mirroring.summaries import Summary
from stepwell.engine.store import Kind
from stepwell.engine.storing.checkpoints import read_checkpoint
from stepwell.engine.storing.mailbox import Mailbox
from stepwell.engine.storing.packing import Unreadable
from stepwell.values import dump_json


def place_of(start: EventStart, attributes: Mapping[str, str]) -> str:
    """The correlation values of a start event, as the key of its resident."""
    names = next((each["present"] for each in start.filters if matches(each, attributes)), ())
    return dump_json([attributes[name] for name in names])


async def vacancy(context: Context, namespace: str, name: str) -> Mailbox | None:
    """What a resident has consumed, once it has ended. One that is gone counts as having taken all."""
    if (seen := context.mirror.instances.get(namespace, name)) and not seen.finished:
        return None
    document = await context.store.get(Kind.INSTANCE, namespace, name)
    if document is not None and not Summary.of(document).finished:
        return None
    events = context.mirror.logs[namespace].events
    newest = events[-1].position if events else 0
    with suppress(Unreadable):
        if document is not None:
            mailbox = (await read_checkpoint(context.store, document))[0].mailbox
            taken = (position for positions in mailbox.cursors.values() for position in positions.values())
            # An event that it took, and that this replica has yet to see, would look like a new one.
            return None if events and max(taken, default=0) > newest else mailbox
    return Mailbox(newest)


def first_left_over(start: EventStart, place: str, mailbox: Mailbox, log: EventLog) -> StoredEvent | None:
    left = (
        event
        for wanted in start.filters
        for event in log.after(key_of(wanted), mailbox.floor)
        if place_of(start, event.attributes) == place and not mailbox.has_consumed(event)
    )
    return min(left, key=lambda event: event.position, default=None)
