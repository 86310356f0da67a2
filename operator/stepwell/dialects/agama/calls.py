"""Call: a method of a class or of a value, as a call to a bound function."""

from collections.abc import Collection
from dataclasses import dataclass

from stepwell import kernel
from stepwell.dialects.agama import syntax
from stepwell.dialects.agama.errors import NULL_ACCESS, TYPE_MISMATCH
from stepwell.dialects.agama.heap import Value, class_of, is_reference
from stepwell.dialects.agama.memory import Memory
from stepwell.dialects.agama.statements import Statement
from stepwell.kernel import Do, Failure, Node, Outcome, Reply, Scope, Success
from stepwell.problems import Fault
from stepwell.values import Json, JsonObject

_NEW_STATE = "@this"
_RESULT = "@result"


def step_name(written: syntax.Call) -> str:
    receiver, method = written.receiver, written.method
    return f"{receiver}#{method}" if isinstance(receiver, str) else f"{receiver.text}.{method}"


def function_names(class_name: str | None, method: str) -> list[str]:
    """The bindings that can take a call, the closest first."""
    return [*([f"{class_name}#{method}", class_name] if class_name else []), f"#{method}", "*"]


def is_class_literal(call: syntax.Call) -> bool:
    """`Class#class` gives the class's name, and calls nothing."""
    return isinstance(call.receiver, str) and call.method == "class"


def succeed(capture: syntax.Capture, result: Value, memory: Memory) -> Success:
    memory.assign(capture.result, result)
    memory.assign(capture.error, None)
    return Success()


def recover(error: syntax.Path, failure: Failure, memory: Memory) -> Success:
    memory.assign(error, memory.heap.adopt(failure.as_json()))
    return Success()


@dataclass(eq=False)
class Call(Statement[syntax.Call]):
    bound: Collection[str]

    def begin(self, memory: Memory, here: Scope) -> Reply:
        receiver, method = self.written.receiver, self.written.method
        if is_class_literal(self.written):
            return succeed(self.written.capture, receiver, memory)
        arguments = memory.heap.export(*map(memory.evaluate, self.written.arguments))
        payload = {"class": self._class_name(memory), "method": method, "args": arguments}
        if isinstance(receiver, syntax.Path):
            if (this := memory.evaluate(receiver)) is None:
                cause = f"{receiver.text} is null, so its method {method} cannot be called"
                return self.proceed(Failure(NULL_ACCESS, cause), memory, here)
            [payload["this"]] = memory.heap.export(this)
        here.spawn("call", payload)
        return None

    def proceed(self, outcome: Outcome, memory: Memory, here: Scope) -> Reply:
        capture = self.written.capture
        if isinstance(outcome, Failure):
            return recover(capture.error, outcome, memory) if capture.error else self.crash(outcome)
        try:
            result = self._take(outcome.value, memory)
        except Fault as fault:
            memory.collect()
            return self.proceed(Failure(fault.name, fault.message), memory, here)
        return succeed(capture, result, memory)

    def child(self, slot: str, state: JsonObject) -> Node:
        return Do(self._request).labelled("call", step_name(self.written))

    def _request(self, payload: Json, _here: Scope) -> kernel.Call:
        names = function_names(payload["class"], payload["method"])
        return kernel.Call(next((name for name in names if name in self.bound), names[0]), payload)

    def _class_name(self, memory: Memory) -> str | None:
        receiver = self.written.receiver
        return receiver if isinstance(receiver, str) else class_of(memory.evaluate(receiver)) or None

    def _take(self, reply: Json, memory: Memory) -> Value:
        receiver, class_name = self.written.receiver, self._class_name(memory)
        if isinstance(receiver, str):
            reply = {} if reply is None and self.written.method == "new" else reply
        elif isinstance(reply, dict) and _NEW_STATE in reply:
            _replace(memory.evaluate(receiver), reply[_NEW_STATE], memory)
            reply = reply.get(_RESULT)
        result: Value = memory.heap.adopt(reply) if self.written.capture.result else None
        return [*result, class_name or ""] if is_reference(result) else result


def _replace(this: Value, state: Json, memory: Memory) -> None:
    """A method changes its object for everyone who holds it."""
    if not is_reference(this) or type(state) is not type(memory.content(this)):
        raise Fault(TYPE_MISMATCH, f'"{_NEW_STATE}" can only replace a map with a map, or a list with a list')
    memory.heap.put(this, memory.heap.get(memory.heap.adopt(state)))
