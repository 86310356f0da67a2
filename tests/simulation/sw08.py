"""Plans in release 0.8 of Serverless Workflow: the draft's blocks in its notation, and those that it adds."""

from stepwell.expressions.times import format_time
from tests.simulation import draft, draft_states
from tests.simulation.plans import EVENT_SOURCE, NEVER, Plan, Posting, Send
from tests.simulation.trace import EPOCH

_WHO = "${ .who }"
_SOON = "PT3S"
_FAR_OFF = "P1D"


def generate(random):
    if random.random() < 0.8:
        return draft.generate(random, Author)
    plan = Plan()
    author = Author(random, plan, "main", listens=False)
    postings = author.stay_for_pairs()
    plan.event_starts = 4
    # Each pair has an instance, so the third event of a sender has to wait for its first instance to end.
    for who in ("sender0", "sender1"):
        times = sorted(random.sample((0, 1, 2, 4, 9, 30), 4))
        plan.sends += [Send(at, who, posting) for at, posting in zip(times, postings, strict=True)]
    author.finish()
    return plan


class Author(draft_states.Author):
    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self._top = {"errors": [{"name": "Any", "code": "*"}]}
        self._apart = []
        """The states that no transition leads to."""

    def finish(self, blocks=None):
        for _ in range(self._random.randint(1, 1 if self._depth else 3) if blocks is None else blocks):
            self._random.choice(self._blocks())()
        end = {"terminate": True, "produceEvents": [self._product()] if self._chance(0.25) else []}
        if self._depth == 0 and self._chance(0.2):
            end["continueAs"] = self._random_child()
        del self.add("inject", end=end)["transition"]
        definition = {
            "id": self._name,
            "specVersion": "0.8",
            "retries": [{"name": "twice", "multiplier": 2, "jitter": 0.5, "maxAttempts": 2}],
            "functions": [{"name": name} for name in self._bindings],
            "events": self._events,
            "states": self._states + self._apart,
        }
        spec = self._plan.workflows[self._name] = {
            "definition": definition | self._top,
            "functions": self._bindings,
        }
        return spec

    def start_on_schedule(self, last_tick_seconds):
        cron = {
            "expression": f"0/{draft_states.TICK_SECONDS} * * * * ?",
            "validUntil": format_time(EPOCH + last_tick_seconds + 1),
        }
        self._top["start"] = {"schedule": {"cron": cron}}
        self.add("inject", data={"who": "tick"})

    def stay_for_pairs(self):
        """A start state that is kept active until it has had two events of one sender."""
        postings = [self._posting(binds=True) for _ in range(4)]
        self._top["keepActive"] = True
        entries = [self._on_events([posting]) for posting in postings]
        self.add("event", onEvents=entries, stateDataFilter={"output": ".heard += 1"})
        self.add(
            "switch", dataConditions=[{"condition": ".heard < 2", "end": True}], defaultCondition=self._to(1)
        )
        return postings

    def fan_out(self, count, at_once):
        name = self._new_name("items")
        self.add("inject", data={name: [f"{_WHO}.{name}-{index}" for index in range(count)]})
        collections = {"inputCollection": f".{name}", "outputCollection": f".{name}_results"}
        self.add("foreach", iterationParam="who", batchSize=at_once, **collections, **self._body())

    def _blocks(self):
        blocks = [*super()._blocks(), self._compensation, self._asynchronous, self._conditions]
        is_plain = self._depth == 0 and "start" not in self._top and "keepActive" not in self._top
        if is_plain and self._states[0]["type"] == "inject":
            blocks.append(self._continuation)
        return blocks

    def _operation(self):
        actions = [self._action() for _ in range(self._random.randint(1, 3))]
        state = self.add("operation", actions=actions, actionMode=self._mode())
        state["transition"]["produceEvents"] = [
            self._product() for _ in range(self._random.choice((0, 1, 2)))
        ]

    def _retry(self):
        actions = [self._action(), self._action(failures=self._random.randint(1, 2)) | {"retryRef": "twice"}]
        self.add("operation", actions=actions, actionMode=self._mode())

    def _timeout(self):
        timeouts = {self._random.choice(("actionExecTimeout", "stateExecTimeout")): _SOON}
        self._catching([self._action(seconds=NEVER)], timeouts=timeouts)
        self._linger()

    def _catching(self, actions, **fields):
        return self.add("operation", actions=actions, onErrors=[{"errorRef": "Any", **self._to(1)}], **fields)

    def _compensation(self):
        for _ in range(self._random.randint(1, 2)):
            undo = {"name": self._new_name("undo"), "type": "operation", "actions": [self._action()]}
            self._apart.append(undo | {"usedForCompensation": True})
            self.add("operation", actions=[self._action()], compensatedBy=undo["name"])
        self._catching([self._action(failures=NEVER)])["onErrors"][0]["transition"]["compensate"] = True

    def _asynchronous(self):
        call = self._action(failures=self._random.choice((0, NEVER)))
        call["functionRef"]["invoke"] = "async"
        stopped = {"subFlowRef": {"workflowId": self._endless_child(), "invoke": "async"}}
        self.add("operation", actions=[call, *([stopped] if self._chance(0.4) else []), self._action()])

    def _conditions(self):
        skipped = self._action(seconds=NEVER) | {"condition": ".who == null"}
        self.add(
            "operation", actions=[skipped, self._action() | {"sleep": {"before": "PT1S", "after": "PT2S"}}]
        )

    def _continuation(self):
        """The second execution skips to here, and its own timeout takes it out of a call that never ends."""
        last = self._ahead(2)["nextState"]
        again = {"workflowId": self._name, "data": ". + {again: true}"}
        again["workflowExecTimeout"] = {"duration": _SOON, "runBefore": last}
        stuck = self._new_name("stuck")
        self._apart.append(
            {"name": stuck, "type": "operation", "actions": [self._action(seconds=NEVER)], "end": True}
        )
        entry = {"name": "Entry", "type": "switch", "defaultCondition": {"transition": "State0"}}
        self._apart.append(entry | {"dataConditions": [{"condition": ".again == true", "transition": stuck}]})
        self._top["start"] = "Entry"
        self.add("operation", actions=[self._action()])
        del self.add("inject", end={"continueAs": again})["transition"]

    def _delay(self):
        self.add("sleep", duration=self._random.choice(("PT1S", "PT10S", "PT70S")))

    def _linger(self):
        if self._chance(0.6):
            self.add("sleep", duration="PT6M")

    def _loop(self):
        again, action = self._to(0), self._action()
        action["functionRef"]["arguments"]["turn"] = "${ .turn }"
        self.add("operation", actions=[action])
        self.add("switch", dataConditions=[{"condition": ".turn < 3", **again}], defaultCondition=self._to(1))

    def _first_of(self, winners):
        loser = self._action(seconds=NEVER) if self._chance(0.6) else {"subFlowRef": self._endless_child()}
        branches = [*winners, {"name": self._new_name("branch"), "actions": [loser]}]
        self._random.shuffle(branches)
        self.add("parallel", branches=branches, completionType="atLeast", numCompleted=len(winners))
        self._linger()

    def _subflow(self):
        outliving = {"invoke": "async", "onParentComplete": "continue"} if self._chance(0.4) else {}
        self.add("operation", actions=[{"subFlowRef": {"workflowId": self._random_child(), **outliving}}])

    def _callback(self):
        posting = self._posting()
        self.add(
            "callback",
            action=self._poster(posting),
            eventRef=posting.type,
            timeouts={"eventTimeout": _FAR_OFF},
        )
        self.add("operation", actions=[self._receipt([posting])])

    def _choose_by_event(self, conditions, timeout):
        self.add(
            "switch",
            eventConditions=conditions,
            timeouts={"eventTimeout": timeout},
            defaultCondition=self._to(2),
        )

    def _event_state(self, postings, timeout=None):
        timeouts = {"eventTimeout": timeout} if timeout else {}
        self.add(
            "event", exclusive=len(postings) == 1, onEvents=[self._on_events(postings)], timeouts=timeouts
        )

    def _on_events(self, postings):
        names = [each.type for each in postings]
        is_whole = any(event["name"] in names and not event.get("dataOnly", True) for event in self._events)
        paths = {"data": "{who, got: .data.got}"} if is_whole else {}
        return {"eventRefs": names, "actions": [self._receipt(postings)], "eventDataFilter": paths}

    def _body(self):
        body = super()._body()
        return {"actions": [{"subFlowRef": body["workflowId"]}]} if "workflowId" in body else body

    def _endless_child(self):
        child = self._child()
        child.add("operation", actions=[child._action(seconds=NEVER)])
        child.finish(blocks=0)
        return child._name

    def _posting(self, *, binds=False):
        name = self._new_name("event")
        rule = {"contextAttributeName": "who"} | ({} if binds else {"contextAttributeValue": _WHO})
        event = {"name": name, "type": name, "source": EVENT_SOURCE, "dataOnly": not binds}
        self._events.append(event | {"correlation": [rule]})
        return Posting(name, self._random.choice((1, 2)))

    def _reference(self, name, keys):
        return {"functionRef": {"refName": name, "arguments": {key: self._expression(key) for key in keys}}}

    def _receipt(self, postings):
        action = self._action(seconds=0)
        action["functionRef"]["arguments"]["received"] = [f"${{ .got.{each.type} }}" for each in postings]
        return action

    def _expression(self, key):
        return f"${{ .{key} }}"

    def _to(self, states):
        return {"transition": self._ahead(states)}
