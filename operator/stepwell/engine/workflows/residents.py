"""Instances that go on taking the events which start them, so that those events start no others.

There is one such *resident* for each set of correlation values. An event is left to it unread, and
nothing is lost by that: once a resident has ended, the first event that it did not take starts the next.
One that is deleted can no longer say which that is, so the Workflow's record follows how far it has come.
"""

from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple, TypedDict

from stepwell.dialects.programs import EventStart
from stepwell.engine.context import Context
from stepwell.engine.mirroring.eventlog import StoredEvent, key_of, matches
from stepwell.engine.mirroring.summaries import Summary
from stepwell.engine.store import Kind
from stepwell.engine.storing.checkpoints import checkpoint_text, read_checkpoint
from stepwell.engine.storing.mailbox import Mailbox
from stepwell.engine.storing.packing import Unreadable
from stepwell.values import JsonObject, dump_json


class Resident(TypedDict):
    name: str
    untaken: int | None
    """The position from which it is not known to have taken its events. None if it has taken all."""


class Progress(NamedTuple):
    left_over: StoredEvent | None
    """The first of its events that it has not taken."""
    has_ended: bool


def place_of(start: EventStart, attributes: Mapping[str, str]) -> str:
    """The correlation values of a start event, as the key of its resident."""
    names = next((each["present"] for each in start.filters if matches(each, attributes)), ())
    return dump_json([attributes[name] for name in names])


async def progress_of(
    context: Context, namespace: str, start: EventStart, place: str, resident: Resident
) -> Progress | None:
    """None if there is nothing to be learnt yet."""
    name, untaken, log = resident["name"], resident["untaken"], context.mirror.logs[namespace]

    def first_left_over(mailbox: Mailbox, after: int) -> StoredEvent | None:
        def is_left(event: StoredEvent) -> bool:
            return place_of(start, event.attributes) == place and not mailbox.has_consumed(event)

        firsts = (next(filter(is_left, log.after(key_of(each), after)), None) for each in start.filters)
        return min(filter(None, firsts), key=lambda event: event.position, default=None)

    if (seen := context.mirror.instances.get(namespace, name)) and not seen.finished:
        if untaken is None or (mailbox := await _mailbox_of(context, seen.document)) is None:
            return None
        return Progress(first_left_over(mailbox, untaken - 1), has_ended=False)
    document = await context.store.get(Kind.INSTANCE, namespace, name)
    if document is not None and not Summary.of(document).finished:
        return None
    mailbox = await _mailbox_of(context, document) or Mailbox(0)
    taken = (position for positions in mailbox.cursors.values() for position in positions.values())
    # An event that it took, and that this replica has yet to see, would look like a new one.
    if log.events and max(taken, default=0) > log.events[-1].position:
        return None
    return Progress(None if untaken is None else first_left_over(mailbox, untaken - 1), has_ended=True)


async def _mailbox_of(context: Context, document: JsonObject | None) -> Mailbox | None:
    with suppress(Unreadable):
        if document is not None and checkpoint_text(document):
            return (await read_checkpoint(context.store, document))[0].mailbox
    return None
