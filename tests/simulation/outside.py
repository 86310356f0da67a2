"""The world beyond the engine: services, the sink, and those who send events."""

import asyncio
from collections import Counter, defaultdict

from stepwell.engine.publishing import publish
from stepwell.events import check_event
from stepwell.kernel import FUNCTION_ERROR, Failure, Success, derive_id
from stepwell.local.host import NAMESPACE
from stepwell.values import dump_json
from tests.simulation.plans import EVENT_SOURCE, NEVER


class Outside:
    def __init__(self, store, plan, trace, spawn):
        self.acknowledged = {}
        """Who each event was for, and its `Posting`, by its label and in the order of arrival."""
        self.receipts = {}
        """The instance and the labels of each receipt, by the key of its call and in the order of arrival."""
        self.sunk = {}
        self.functions = {}
        """Those that a plan's client answers itself, given the call."""
        self._store, self._plan, self._trace, self._spawn = store, plan, trace, spawn
        self._deliveries = {}
        self._attempts = defaultdict(list)
        self._refusals = Counter()

    async def answer(self, invocation):
        """The outcome of a call, which depends only on its arguments and on which attempt it is."""
        key, function, arguments = invocation.leaf_id, invocation.call.function, invocation.call.arguments
        if function in self.functions:
            return await self.functions[function](invocation.call)
        behaviour, digest = self._plan.functions[function], derive_id(self._delivered(key, arguments))[:8]
        keys = self._attempts[invocation.instance, function, digest]
        if key not in keys:
            keys.append(key)
        if "received" in arguments:
            self.receipts[key] = invocation.instance, arguments["received"]
        if behaviour.posts_after_seconds is None:
            await self.post(arguments.get("who"), behaviour.posts)
        else:
            self._spawn(self.post(arguments.get("who"), behaviour.posts, behaviour.posts_after_seconds))
        await (asyncio.Future() if behaviour.seconds == NEVER else asyncio.sleep(behaviour.seconds))
        if keys.index(key) < behaviour.failures:
            return Failure(FUNCTION_ERROR, f"attempt {keys.index(key) + 1} has failed")
        result = {"last": f"{function}:{digest}", function: digest}
        if behaviour.failures:
            result["attempts"] = keys.index(key) + 1
        if "turn" in arguments:
            result["turn"] = (arguments["turn"] or 0) + 1
        return Success(result)

    async def take(self, event):
        """The sink. Gives why it has not taken the event, or None."""
        self._delivered(event["id"], event)
        self._refusals[event["id"]] += 1
        if self._refusals[event["id"]] <= self._plan.sink_refusals:
            return "it answered 503"
        self.sunk[event["id"]] = event
        if answer := self._plan.answers.get(event["type"]):
            self._spawn(self.post(event["data"]["who"], [answer], 1))
        return None

    async def post(self, who, postings, after_seconds=0):
        """Send events in order. Sent again, they have the same ids."""
        await asyncio.sleep(after_seconds)
        for number, posting in enumerate(postings):
            label = f"{who}/{posting.type}/{number if posting.awaited else 'unwanted'}"
            data = {"got": {posting.type: label}, "padding": "x" * posting.padding_bytes}
            event = {"specversion": "1.0", "id": label, "source": EVENT_SOURCE, "type": posting.type}
            for _ in range(posting.copies):
                fresh = await publish(self._store, NAMESPACE, check_event(event | {"who": who, "data": data}))
                self.acknowledged.setdefault(label, (who, posting))
                self._trace.note("sender", f"{'sends' if fresh else 'repeats'} {label}")

    def _delivered(self, key, content):
        text = dump_json(content)
        self._trace.require(self._deliveries.setdefault(key, text) == text, "a redelivery is the same", key)
        return text
