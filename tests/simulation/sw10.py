"""Plans in release 1.0 of Serverless Workflow: random trees of tasks.

Every task takes and gives `{who, last}`, and each call folds its arguments into `last`. So a task
that is lost, repeated or given stale data changes the output.
"""

from tests.simulation.plans import EVENT_SOURCE, NEVER, Behaviour, Plan, Posting, Send, Start

_DEEPEST = 2
_CARRY = "{who: $input.who, last: .last}"
_GATHER = "{who: $input.who, last: (map(.last) | tojson)}"


def generate(random):
    plan = Plan(sink_refusals=random.choice((0, 0, 1)))
    author = _Author(random, plan, "main")
    if random.random() < 0.3:
        spec = _by_events(random, plan, author)
    else:
        spec = author.finish([], may_fail=True)
        for number in range(random.choice((1, 1, 2))):
            who = f"user{number}"
            plan.starts.append(Start(random.choice((3, 3.5, 8)), "main", who, {"who": who}))
    if random.random() < 0.35:
        spec["maxConcurrentInstances"] = 1
    if random.random() < 0.5:
        for each in plan.workflows.values():
            each["retention"] = {"maxCount": 0}
    return plan


def _by_events(random, plan, author):
    """Each sender's first event of a type has data that starts nothing."""
    kinds = [f"begin{index}" for index in range(random.choice((1, 2)))]
    plan.event_starts = random.choice((1, 2))
    for number in range(plan.event_starts):
        for kind in kinds:
            plan.sends.append(Send(0, f"sender{number}", Posting(kind, awaited=False)))
            plan.sends.append(
                Send(random.choice((0, 0.5, 4, 30)), f"sender{number}", Posting(kind, copies=2))
            )
    correlate = {"who": {"from": ".who"}}
    filters = [{"with": _wanted(kind), "correlate": correlate} for kind in kinds]
    receipt = author.call(received="${ map(.data.got[]) | sort }", who="${ .[0].who }")
    receipt["output"] = {"as": "{who: $input[0].who, last: .last}"}
    return author.finish([receipt], schedule={"on": {"all": filters}})


def _wanted(kind):
    return {"type": kind, "source": EVENT_SOURCE, "data": '${ .got[] | endswith("unwanted") | not }'}


class _Author:
    def __init__(self, random, plan, name, depth=0):
        self._random, self._plan, self._name, self._depth = random, plan, name, depth
        self._bindings, self._names_given = {}, 0

    def finish(self, first, may_fail=False, **fields):
        tasks = [*first, *self._some(self._depth, 2 if self._depth else 4)]
        if may_fail and self._random.random() < 0.3:
            tasks.append(self.call(Behaviour(failures=1)))
        definition = {
            "document": {"dsl": "1.0.3", "namespace": "test", "name": self._name, "version": "1.0.0"},
            "do": self._named(tasks),
            "output": {"as": ". + {context: $context.saved}"},
            **fields,
        }
        spec = self._plan.workflows[self._name] = {"definition": definition, "functions": self._bindings}
        return spec

    def call(self, behaviour=None, **parameters):
        name = self._new_name("function")
        self._plan.functions[name] = behaviour or Behaviour(self._random.choice((0, 0, 0.5, 4)))
        as_job = self._random.random() < 0.35
        self._bindings[name] = (
            {"job": {"image": "simulated"}} if as_job else {"http": {"url": "http://any.test/"}}
        )
        given = {"who": "${ .who }", "last": "${ .last }"} if "who" not in parameters else {}
        return {"call": name, "with": given | parameters, "output": {"as": _CARRY}}

    def _new_name(self, kind):
        self._names_given += 1
        return f"{self._name}-{kind}{self._names_given}"

    def _named(self, tasks):
        return [{self._new_name("task"): task} for task in tasks]

    def _some(self, depth, most=2):
        makers = [self._plain, self._wait, self._emit, self._listen, self._retry, self._race, self._timeout]
        makers += [self._loop, self._fork, self._cycle, self._subflow] if depth < _DEEPEST else []
        tasks = [self._random.choice(makers)(depth + 1) for _ in range(self._random.randint(1, most))]
        if depth == self._depth:
            # Only where nothing runs beside it, or the context would depend on who is first.
            tasks[-1]["export"] = {"as": "{saved: .last}"}
        return tasks

    def _plain(self, _depth):
        return self.call()

    def _wait(self, _depth):
        return {"wait": {"seconds": 3}}

    def _emit(self, _depth):
        event = {"type": self._new_name("produced"), "data": "${ . }"}
        return {"emit": {"event": {"with": event}}, "output": {"as": "$input"}}

    def _listen(self, _depth):
        """The first event is passed over for its data, so the others are consumed ahead of their cursor."""
        kind, count = self._new_name("event"), self._random.choice((1, 2))
        posts = (Posting(kind, awaited=False), *[Posting(kind, self._random.choice((1, 2)))] * count)
        wanted = {"with": _wanted(kind), "correlate": {"who": {"from": ".who", "expect": "${ .who }"}}}
        listen = {
            "listen": {"to": {"any": [wanted], "until": f"length == {count}"}},
            "output": {"as": "$input + {got: map(.got[])}"},
        }
        ask = self.call(Behaviour(posts=posts, posts_after_seconds=self._random.choice((None, 2))))
        return {"do": self._named([ask, listen, self.call(received="${ .got }")])}

    def _retry(self, _depth):
        retry = {
            "delay": "PT2S",
            "jitter": {"from": "PT0S", "to": "PT1S"},
            "limit": {"attempt": {"count": 2}},
        }
        failing = self.call(Behaviour(failures=self._random.choice((1, 2, NEVER))))
        handler = self.call(status="${ $error.status }")
        return {"try": self._named([failing]), "catch": {"retry": retry, "do": self._named([handler])}}

    def _race(self, _depth):
        branches = [self.call(Behaviour(NEVER)), self.call()]
        return {"fork": {"compete": True, "branches": self._named(branches)}}

    def _timeout(self, _depth):
        silent = self.call(Behaviour(NEVER)) | {"timeout": {"after": "PT5S"}}
        return {"try": self._named([silent]), "catch": {"errors": {"with": {"status": 408}}}}

    def _loop(self, depth):
        """Each turn is a `who` of its own, so that its events are."""
        enter = {"set": {"who": "${ $item }", "last": "${ .last }"}}
        turns = {"in": '[.who + ".0", .who + ".1"]'}
        return {"for": turns, "do": self._named([enter, *self._some(depth, 1)]), "output": {"as": _CARRY}}

    def _fork(self, depth):
        branches = [*self._some(depth, 1), *self._some(depth, 1)]
        return {"fork": {"branches": self._named(branches)}, "output": {"as": _GATHER}}

    def _cycle(self, _depth):
        turn = self.call(turn="${ .turn }") | {"output": {"as": f"{_CARRY} + {{turn}}"}}
        again = {"switch": [{"more": {"when": ".turn < 3", "then": "turn"}}]}
        return {"do": [{"turn": turn}, {"again": again}], "output": {"as": _CARRY}}

    def _subflow(self, depth):
        name = self._new_name("flow")
        _Author(self._random, self._plan, name, depth).finish([])
        return {"run": {"workflow": {"name": name, "version": "1.0.0"}}, "output": {"as": _CARRY}}
