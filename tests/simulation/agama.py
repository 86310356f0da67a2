"""Plans in Agama: flows that call, loop, trigger each other and show pages, and the browsers that answer."""

import asyncio
from contextlib import suppress

from stepwell.engine.instances.interacting import Interactions
from stepwell.engine.store import NotFound
from stepwell.kernel import Ask, Settled, Success, derive_id
from stepwell.local.host import NAMESPACE
from stepwell.values import dump_json
from tests.simulation.plans import NEVER, Behaviour, Plan, Start

_SUBFLOWS = 2
_THINKING_SECONDS = (0.001, 0.5, 7)
_INDENT = "  "


def generate(random):
    plan = Plan()
    author = _Author(random, plan)
    times_out = random.random() < 0.15
    source = author.flow("main", depth=0, times_out=times_out)
    spec = {"source": source, "assets": author.files, "functions": author.bindings}
    if random.random() < 0.25:
        spec["maxConcurrentInstances"] = 1
    plan.workflows["main"] = spec
    for number in range(random.choice((1, 1, 2))):
        who = f"user{number}"
        plan.starts.append(Start(random.choice((3, 3.5, 8)), "main", who, {"notes": [who]}))
    return plan


class _Author:
    """Every flow appends to the one list `notes`, so the output shows any step that is lost or repeated."""

    def __init__(self, random, plan):
        self.files = {"web/page.ftlh": "", "web/cancel.ftlh": ""}
        self.bindings = {}
        self._random, self._plan = random, plan
        self._subflows = 0

    def flow(self, name, depth, *, times_out=False):
        header = ['Basepath ""', *["Timeout 900 seconds"] * times_out, "Inputs notes"]
        body = self._block(depth, loops=0)
        if times_out:
            body.append(f"Call {self._function(Behaviour(seconds=NEVER))}")
        ending = ["out = {success: true, notes: notes}", "Finish out"]
        if depth and self._random.random() < 0.3:
            ending = ["got = null", "Finish got.crash"]
        return "\n".join([f"Flow {name}", *_indented(header), *body, *ending])

    def _block(self, depth, loops):
        kinds = [self._call, self._call, self._captured_call, self._page, self._redirect]
        kinds += [self._loop] * (loops == 0) + [self._trigger] * 2 * (self._subflows < _SUBFLOWS)
        chosen = self._random.choices(kinds, k=self._random.choice((1, 2) if depth or loops else (2, 3, 4)))
        return [line for kind in chosen for line in kind(depth, loops)]

    def _call(self, depth, loops):
        # Only where nothing captures it does a failure reach the user, who then retries.
        failures = int(depth == loops == 0 and self._random.random() < 0.15)
        function = self._function(Behaviour(self._random.choice((0, 0.3, 6)), failures))
        return [f"got = Call {function} notes", *_noting("got.last")]

    def _captured_call(self, depth, loops):
        return [f"| E = Call {self._function(Behaviour(failures=NEVER))} notes", *_noting("E.name")]

    def _page(self, depth, loops):
        return ["data = {notes: notes}", 'got = RRF "page.ftlh" data', *_noting("got")]

    def _redirect(self, depth, loops):
        return ['got = RFAC "https://idp.test/"', *_noting("got")]

    def _loop(self, depth, loops):
        head = self._random.choice(
            (["Repeat 2 times max"], ["items = [{n: 1}, {n: 2}]", "Iterate over items using item"])
        )
        return [*head, *_indented([*self._block(depth, loops + 1), *_noting("idx[0]")])]

    def _trigger(self, depth, loops):
        self._subflows += 1
        name = f"sub{self._subflows}"
        self.files[f"{name}.flow"] = self.flow(name, depth + 1)
        overrides = _indented(['Override templates "page.ftlh" "cancel.ftlh"'] * self._random.choice((0, 1)))
        trigger = ["got = {}", f"got | E = Trigger {name} notes", *overrides]
        return [*trigger, "note = [got.success, got.aborted, E]", *_noting("note")]

    def _function(self, behaviour):
        name = f"a.Service#f{len(self.bindings)}"
        as_job = self._random.random() < 0.35
        self.bindings[name] = (
            {"job": {"image": "simulated"}} if as_job else {"http": {"url": "http://a.test/"}}
        )
        self._plan.functions[name] = behaviour
        return name


def _noting(value):
    return ["last = notes.length", f"notes[last] = {value}"]


def _indented(lines):
    return [_INDENT + line for line in lines]


class Browsers:
    """They post each form twice, through a sidecar of their own. An answer depends only on its question."""

    def __init__(self, simulation):
        self._interactions = Interactions(simulation.store)
        self._faults, self._trace, self._spawn = simulation.faults, simulation.trace, simulation.spawn
        self._seen = set()

    def look_at(self, life):
        for token, wait in life.leaves.items():
            if isinstance(wait, Ask) and wait.subject in ("page", "redirect") and token not in self._seen:
                self._seen.add(token)
                self._spawn(self._answer(life.ref.name, token, wait.question))

    async def _answer(self, name, token, question):
        fields = {"digest": derive_id(dump_json(question))[:8]}
        if question.get("template") == "cancel.ftlh":
            fields["_abort"] = ""
        signals = [Settled(token, Success({"fields": fields, "url": "/"}))]
        for _ in range(2):
            await asyncio.sleep(self._faults.random.choice(_THINKING_SECONDS))
            self._trace.note("browser", f"answers {name}, leaf {token[:6]}")
            with suppress(NotFound):
                await self._interactions.deliver(NAMESPACE, name, lambda _: signals, concealed=())
