"""Random workflows over the nine states of the draft dialect.

Each call is given the previous result, so a step that is lost, doubled or misplaced changes the output.
"""

from stepwell.expressions.times import format_time
from tests.simulation.plans import EVENT_SOURCE, NEVER, Behaviour, Posting
from tests.simulation.trace import EPOCH

TICK_SECONDS = 20

_WHO = "{{ $.who }}"
_ANY_ERROR = "{{ $.errors[?(@.name)] }}"
_SOON = "PT3S"
_FAR_OFF = "P1D"
_DEEPEST_SUBFLOW = 2
_LARGE_EVENT_BYTES = 3000


class Author:
    """Writes one Workflow into a plan. Each state leads to the one that is added next."""

    def __init__(self, random, plan, name, *, depth=0, listens=True):
        self._random, self._plan, self._name = random, plan, name
        self._depth, self._listens = depth, listens
        self._states, self._events, self._bindings = [], [], {}
        self._names_given = 0

    def finish(self, blocks=None):
        """Add random blocks of states and an end, and give the Workflow's spec."""
        for _ in range(self._random.randint(1, 1 if self._depth else 3) if blocks is None else blocks):
            self._random.choice(self._blocks())()
        end = {"kind": "event", "produceEvent": self._product()} if self._chance(0.25) else {}
        del self.add("inject", end=end)["transition"]
        self._states[0].setdefault("start", {})
        functions = [{"name": name} for name in self._bindings]
        definition = {"id": self._name, "name": self._name, "functions": functions, "events": self._events}
        spec = {"definition": definition | {"states": self._states}, "functions": self._bindings}
        self._plan.workflows[self._name] = spec
        return spec

    def add(self, kind, **fields):
        state = {"name": self._ahead(0)["nextState"], "type": kind, **fields}
        if kind != "switch":
            state["transition"] = self._ahead(1)
        self._states.append(state)
        return state

    def start_on_schedule(self, last_tick_seconds):
        window = f"{format_time(EPOCH + 1, 0)}/{format_time(EPOCH + last_tick_seconds + 1, 0)}"
        schedule = {"cron": f"0/{TICK_SECONDS} * * * * ?", "interval": window}
        self.add("inject", data={"who": "tick"}, start={"kind": "scheduled", "schedule": schedule})

    def start_on_events(self, count):
        """A start state that needs this many events of one sender. Gives those events."""
        postings = [self._posting(binds=True) for _ in range(count)]
        self._event_state(postings)
        return postings

    def await_events(self):
        """States that take a run of events of one type, one after another. Gives those events."""
        postings = (self._posting(),) * self._random.choice((1, 2, 3))
        for posting in postings:
            self._event_state([posting], timeout=_FAR_OFF)
        return postings

    def fan_out(self, count, at_once):
        name = self._new_name("items")
        items = [f"{_WHO}.{name}-{index}" for index in range(count)]
        self.add("inject", data={name: items})
        self.add(
            "foreach",
            inputCollection=f"{{{{ $.{name} }}}}",
            outputCollection=f"{{{{ $.{name}_results }}}}",
            iterationParam="who",
            max=at_once,
            **self._body(),
        )

    def _blocks(self):
        blocks = [self._operation, self._retry, self._caught_error, self._timeout, self._delay]
        blocks += [self._loop, self._parallel, self._race, self._foreach]
        if self._listens:
            blocks += [self._callback, self._burst, self._gathering, self._event_switch, self._exchange]
            blocks += [self._race_with_event]
        if self._depth < _DEEPEST_SUBFLOW:
            blocks += [self._subflow]
        if self._depth == 0:
            blocks += [self._failure_for_the_user]
        return blocks

    def _operation(self):
        actions = [self._action() for _ in range(self._random.randint(1, 3))]
        state = self.add("operation", actions=actions, actionMode=self._mode())
        if self._chance(0.4):
            state["transition"]["produceEvent"] = self._product()

    def _retry(self):
        actions = [self._action(), self._action(failures=self._random.randint(1, 2))]
        rule = {"expression": _ANY_ERROR, "interval": "PT1S", "multiplier": "PT1S", "maxAttempts": 2}
        self.add("operation", actions=actions, actionMode=self._mode(), retry=[rule])

    def _failure_for_the_user(self):
        self.add("operation", actions=[self._action(), self._action(failures=1)], actionMode=self._mode())

    def _caught_error(self):
        self._catching([self._action(), self._action(failures=NEVER)])

    def _timeout(self):
        self._catching([self._action(seconds=NEVER) | {"timeout": _SOON}])
        self._linger()

    def _catching(self, actions):
        self.add(
            "operation", actions=actions, onError=[{"expression": _ANY_ERROR, "transition": self._ahead(1)}]
        )

    def _delay(self):
        self.add("delay", timeDelay=self._random.choice(("PT1S", "PT10S", "PT70S")))

    def _linger(self):
        """Keep the instance alive, since its end would stop whatever it had left running."""
        if self._chance(0.6):
            self.add("delay", timeDelay="PT6M")

    def _loop(self):
        again = self._ahead(0)
        action = self._action()
        action["functionRef"]["parameters"]["turn"] = "{{ $.turn }}"
        self.add("operation", actions=[action])
        condition = {"condition": "{{ $[?(@.turn < 3)] }}", "transition": again}
        self.add("switch", dataConditions=[condition], default=self._ahead(1))

    def _parallel(self):
        self.add("parallel", branches=[self._branch() for _ in range(self._random.randint(2, 3))])

    def _race(self):
        winners = [self._branch() for _ in range(self._random.randint(1, 2))]
        self._first_of(winners)

    def _race_with_event(self):
        exchange, receipt = self._exchange_actions()
        self._first_of([{"name": self._new_name("branch"), "actions": [exchange]}])
        self.add("operation", actions=[receipt])

    def _first_of(self, winners):
        branches = [*winners, self._loser()]
        self._random.shuffle(branches)
        needed = len(winners)
        completion = {"completionType": "xor"} if needed == 1 else {"completionType": "n_of_m", "n": needed}
        self.add("parallel", branches=branches, **completion)
        self._linger()

    def _loser(self):
        if self._chance(0.6):
            return {"name": self._new_name("branch"), "actions": [self._action(seconds=NEVER)]}
        child = self._child()
        child.add("operation", actions=[child._action(seconds=NEVER)])
        child.finish(blocks=0)
        return {"name": self._new_name("branch"), "workflowId": child._name}

    def _foreach(self):
        self.fan_out(self._random.randint(2, 4), at_once=self._random.choice((0, 1, 2)))

    def _subflow(self):
        self.add("subflow", workflowId=self._random_child(), waitForCompletion=self._chance(0.6))

    def _callback(self):
        posting = self._posting()
        self.add("callback", action=self._poster(posting), eventRef=posting.type, timeout=_FAR_OFF)
        self.add("operation", actions=[self._receipt([posting])])

    def _burst(self):
        state = self.add("operation")
        state["actions"] = [self._poster(*self.await_events())]

    def _gathering(self):
        postings = [self._posting(), self._posting()]
        self.add("operation", actions=[self._poster(*postings)])
        self._event_state(postings)

    def _event_switch(self):
        sent, unsent = self._posting(), self._posting()
        comes = self._chance(0.7)
        if comes:
            self.add("operation", actions=[self._poster(sent)])
        conditions = [
            {"eventRef": unsent.type, "transition": self._ahead(2)},
            {"eventRef": sent.type, "transition": self._ahead(1)},
        ]
        self._choose_by_event(conditions, _FAR_OFF if comes else _SOON)
        self.add("operation", actions=[self._receipt([sent])])

    def _choose_by_event(self, conditions, timeout):
        self.add("switch", eventConditions=conditions, eventTimeout=timeout, default=self._ahead(2))

    def _exchange(self):
        self.add("operation", actions=self._exchange_actions())

    def _exchange_actions(self):
        """An action that sends an event and waits for the sink's answer, and the receipt for that."""
        trigger, result = self._product(), self._posting()
        name = trigger.pop("eventRef")
        self._plan.answers[name] = result
        exchange = {"triggerEventRef": name, "resultEventRef": result.type, **trigger}
        return [{"eventRef": exchange}, self._receipt([result])]

    def _event_state(self, postings, **fields):
        entry = {"eventRefs": [each.type for each in postings], "actions": [self._receipt(postings)]}
        self.add("event", exclusive=len(postings) == 1, eventsActions=[entry], **fields)

    def _branch(self):
        return {"name": self._new_name("branch"), **self._body()}

    def _body(self):
        if self._depth < _DEEPEST_SUBFLOW and self._chance(0.2):
            return {"workflowId": self._random_child()}
        return {"actions": [self._action() for _ in range(self._random.choice((1, 1, 2)))]}

    def _child(self):
        name = self._new_name("sub").replace("_", "-")
        return type(self)(self._random, self._plan, name, depth=self._depth + 1, listens=self._listens)

    def _random_child(self):
        child = self._child()
        # A workflow that begins with an event state would be started by those events too.
        child.add("inject")
        child.finish()
        return child._name

    def _posting(self, *, binds=False):
        """Define a consumed event. With `binds`, the first one to come says who the instance is."""
        name = self._new_name("event")
        rule = {"contextAttributeName": "who"} | ({} if binds else {"contextAttributeValue": _WHO})
        self._events.append({"name": name, "type": name, "source": EVENT_SOURCE, "correlation": [rule]})
        return Posting(name, self._random.choice((1, 2)), _LARGE_EVENT_BYTES * self._chance(0.2))

    def _poster(self, *postings):
        return self._action(posts=postings, posts_after_seconds=self._random.choice((None, None, 0, 2)))

    def _receipt(self, postings):
        action = self._action(seconds=0)
        action["functionRef"]["parameters"]["received"] = [f"{{{{ $.got.{p.type} }}}}" for p in postings]
        return action

    def _action(self, **behaviour):
        name = self._new_name("call")
        behaviour.setdefault("seconds", self._random.choice((0, 0, 0.01, 0.5, 3)))
        self._plan.functions[name] = Behaviour(**behaviour)
        http, job = {"http": {"url": f"http://services.test/{name}"}}, {"job": {"image": "worker"}}
        self._bindings[name] = job if self._chance(0.4) else http
        return self._reference(name, ("who", "last", "blob"))

    def _reference(self, name, keys):
        return {"functionRef": {"refName": name, "parameters": {key: self._expression(key) for key in keys}}}

    def _expression(self, key):
        return f"{{{{ $.{key} }}}}"

    def _product(self):
        name = self._new_name("product")
        self._events.append({"name": name, "type": name, "kind": "produced"})
        return {"eventRef": name, "data": {key: self._expression(key) for key in ("who", "last")}}

    def _ahead(self, states):
        """The transition to a state, counted from the one that is added next."""
        return {"nextState": f"State{len(self._states) + states}"}

    def _new_name(self, noun):
        self._names_given += 1
        return f"{self._name.replace('-', '_')}_{noun}{self._names_given}"

    def _mode(self):
        return self._random.choice(("sequential", "parallel"))

    def _chance(self, probability):
        return self._random.random() < probability
