"""Giving a workflow the attributes that it has after an `execute`."""

from typing import Any

from stepwell.worker.classes import Classes, attributes_of


def restore(classes: Classes, workflow: object, wanted: dict[str, Any]) -> None:
    """Keep the objects that the code may be holding, wherever they can be made to agree.

    In `self.done.append(Task().execute())`, Python has fetched the list before the task is asked for.
    A new list in its place would lose the item.
    """
    held = attributes_of(workflow)
    for name in held.keys() - wanted.keys():
        delattr(workflow, name)
    chosen: dict[int, object] = {}
    for name, value in wanted.items():
        if id(value) not in chosen:
            is_spare = name in held and not any(held[name] is each for each in chosen.values())
            chosen[id(value)] = _agreeing(classes, held[name], value) if is_spare else value
        vars(workflow)[name] = chosen[id(value)]


def _agreeing(classes: Classes, held: Any, wanted: Any) -> Any:
    if type(held) is not type(wanted):
        return wanted
    if _is_same(classes, held, wanted):
        return held
    if isinstance(held, list):
        held[:] = wanted
    elif isinstance(held, dict):
        held.clear()
        held.update(wanted)
    else:
        return wanted
    return held


def _is_same(classes: Classes, held: Any, wanted: Any) -> bool:
    try:
        # Encoding sorts keys but numbers objects as it meets them, so both must have been through it.
        return classes.encode([classes.decode(classes.encode([held]))[0]]) == classes.encode([wanted])
    except TypeError:
        return False
