"""The user's classes by name, and their objects as Zenaton's text."""

import builtins
import datetime
import importlib
import json
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

from zenaton.abstracts.event import Event
from zenaton.abstracts.task import Task
from zenaton.abstracts.workflow import Workflow
from zenaton.services.properties import Properties
from zenaton.services.serializer import Serializer
from zenaton.tasks.wait import Wait

from stepwell.problems import InvalidInput, Problem

_CONTEXT = "_context"


class UnknownClass(Exception):
    """Not a KeyError, which the library's decoder would turn into None."""


def import_boot(module: str) -> ModuleType:
    """Import a module by its name from the working directory, or by the path of its file."""
    is_file = module.endswith(".py")
    if is_file and not Path(module).is_file():
        raise InvalidInput(Problem("there is no such file", file=module))
    folder, name = (Path(module).resolve().parent, Path(module).stem) if is_file else (Path.cwd(), module)
    if not all(part.isidentifier() for part in name.split(".")) and not is_file:
        raise InvalidInput(Problem("expected a module's name, or a file that ends in .py", file=module))
    if is_file and name in sys.modules:
        raise InvalidInput(Problem(f'Python already has a module "{name}". Rename the file', file=module))
    sys.path.insert(0, str(folder))
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        if not f"{name}.".startswith(f"{error.name}."):
            raise
        raise InvalidInput(Problem(f"there is no such module in {folder}", file=module)) from None


class Classes:
    """Each call has a serializer of its own, since the library's keeps state and jobs run in threads."""

    def __init__(self, boot: ModuleType) -> None:
        own = [each for base in (Workflow, Task, Event) for each in _users_subclasses(base)]
        modules = [builtins, datetime, *(sys.modules[each.__module__] for each in own), boot]
        # Later ones win, so a name in the boot module settles any clash.
        self._by_name = _classes_in(modules) | {each.__name__: each for each in (Wait, *own)}
        self._by_name |= _classes_in([boot])
        self.workflows = sorted({each.__name__ for each in own if issubclass(each, Workflow)})
        self.tasks = sorted({each.__name__ for each in own if issubclass(each, Task)})

    def named(self, name: str) -> type:
        if name not in self._by_name:
            raise UnknownClass(f'there is no class "{name}". Import it in the module that the worker runs')
        return self._by_name[name]

    def or_stand_in(self, name: str, base: type) -> type:
        """Any sender may name an event, and any worker a task or an error, that this one does not have."""
        known = self._by_name.get(name)
        return known if known and issubclass(known, base) else type(name, (base,), {})

    def encode(self, value: object) -> str:
        return str(Serializer().encode(value))

    def decode(self, text: str | None) -> Any:
        if text is None:
            return None
        serializer = Serializer()
        serializer.import_class = lambda _workflow, name: self.named(name)
        return serializer.decode(text)

    def event(self, name: str, attributes: Mapping[str, object] | None) -> object:
        """Its sender chooses the attributes' names, and `setattr` would refuse one such as `__class__`."""
        event = self.rebuild(self.or_stand_in(name, Event), None)
        vars(event).update(attributes or {})
        return event

    def awaited_event(self, text: str | None) -> object:
        """One that is alone in its text, as a CloudEvent is, has no references: its strings are text."""
        match text and json.loads(text):
            case {"s": [{"n": name, "p": attributes}]}:
                return self.event(name, attributes)
        return self.decode(text)

    def rebuild(self, kind: type, attributes: Mapping[str, object] | None) -> Any:
        """An object with these attributes. Its `__init__` is not called."""
        return Properties().object_from(kind, attributes, object)


def attributes_of(job: object) -> dict[str, Any]:
    return {name: value for name, value in vars(job).items() if name != _CONTEXT}


def _users_subclasses(base: type) -> Iterator[type]:
    subclasses: list[type] = base.__subclasses__()
    for each in subclasses:
        if each.__module__.partition(".")[0] != "zenaton" and each.__module__ in sys.modules:
            yield each
        yield from _users_subclasses(each)


def _classes_in(modules: list[ModuleType]) -> dict[str, type]:
    values = (value for module in modules for value in vars(module).values())
    return {value.__name__: value for value in values if isinstance(value, type)}
