"""Agama: the heap, the stack of flows, each statement that waits, and frames that have yet to start."""

from stepwell.kernel import Settled, Success
from tests.agama.flows import flow
from tests.formats.stage import FUNCTIONS, HELD, QUICK, boot, define, deliver, instance, outputs

FINISH = "out = {success: true, got: got}\nFinish out"
FILES = {
    "web/page.ftlh": "",
    "web/other.ftlh": "",
    "sub.flow": flow('notes[0] = "shared"\nRRF "page.ftlh"\nFinish true', "sub", "Inputs notes"),
}
BODIES = {
    "call": "first = Call quick#get\nsecond | E = Call held#get first\ngot = [first, second, E]",
    "redirect": 'got = RFAC "https://idp.test/"',
    "loops": """
got = []
items = ["a", "b"]
Iterate over items using item
  Repeat 2 times max
    When item is "b"
      Call held#get
    last = got.length
    got[last] = [item, idx[1]]
""",
    "trigger": """
notes = []
result = Trigger sub notes
  Override templates "page.ftlh" "other.ftlh"
got = [notes, result.aborted]
""",
    "sealed": 'first = RRF "page.ftlh"\nsecond = RRF "page.ftlh"\ngot = [first.word.length, second.word]',
    "unstarted": 'form = RRF "page.ftlh"\ngot = form.word',
    "overdue": 'got = RRF "page.ftlh"',
}
RESULTS = {
    "call": [QUICK, HELD, None],
    "redirect": {"code": "7"},
    "loops": [["a", 0], ["a", 1], ["b", 0], ["b", 1]],
    "trigger": [["shared"], True],
    "sealed": [7, "later"],
    "unstarted": "posted",
}


def post(world, name, concealed=None, **fields):
    def answer(sight):
        return [Settled(token, Success({"fields": fields, "url": "/"})) for token in sight.asks]

    deliver(world, name, answer, concealed)


def leave_in_flight(world):
    for name, body in BODIES.items():
        source = flow(f"{body}\n{FINISH}", header="Timeout 3000 seconds")
        world.start(define(world, name, source=source, assets=FILES, functions=FUNCTIONS), {}, name)
    post(world, "sealed", ["hunter2"], word="hunter2")
    world.crash()
    post(world, "unstarted", word="posted")


def resume(world):
    boot(world)
    post(world, "redirect", code="7")
    post(world, "trigger", _abort="")
    post(world, "sealed", word="later")
    world.advance(hours=1)

    assert outputs(world, RESULTS) == {name: {"success": True, "got": got} for name, got in RESULTS.items()}
    assert instance(world, "overdue").error["name"] == "TimeoutError"
