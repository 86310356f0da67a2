"""pydantic models as the structural schemas that the API server accepts.

Those have no references, no unions and no null type, so pydantic's own JSON Schema would need more
undoing than these few types need doing. A type that is not handled here is refused, not guessed at.
"""

import inspect
from collections.abc import Iterable, Mapping
from enum import Enum
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel, TypeAdapter
from pydantic.fields import FieldInfo

from stepwell.resources.base import ALWAYS_STORED, UNCHECKED
from stepwell.values import JsonObject, as_text

_PRESERVE = {"x-kubernetes-preserve-unknown-fields": True}

Additions = Mapping[type[BaseModel], JsonObject]
"""Schema keywords to add wherever a model appears."""


def structural_schema(model: type[BaseModel], additions: Additions) -> JsonObject:
    model.model_rebuild()
    fields = {field.alias or name: field for name, field in model.model_fields.items()}
    required = [name for name, field in fields.items() if field.is_required()]
    return {
        "description": inspect.cleandoc(model.__doc__ or ""),
        "type": "object",
        **({"required": required} if required else {}),
        **additions.get(model, {}),
        "properties": {name: _field_schema(field, additions) for name, field in fields.items()},
    }


def _field_schema(field: FieldInfo, additions: Additions) -> JsonObject:
    schema = _schema(field.annotation, field.metadata, additions)
    if ALWAYS_STORED in field.metadata:
        return {"description": field.description, **schema, "default": field.default}
    # Told, and not declared: a declared default would be written into the user's spec.
    told = isinstance(field.default, str | int) and not isinstance(field.default, bool)
    default = f"The default is {as_text(field.default)}." if told else None
    sentences = (field.description, schema.pop("description", None), default)
    return {"description": " ".join(filter(None, sentences)), **schema}


def _schema(annotation: Any, constraints: Iterable[object], additions: Additions) -> JsonObject:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _schema(arguments[0], (*constraints, *arguments[1:]), additions)
    if origin in (Union, UnionType) and len(arguments) == 2 and arguments[1] is NoneType:
        return _schema(arguments[0], constraints, additions)
    if annotation is Any:
        return {"nullable": True, **_PRESERVE}
    if origin is dict and arguments[1] is Any:
        return {"type": "object", **_PRESERVE}
    if origin is dict:
        return {"type": "object", "additionalProperties": _schema(arguments[1], (), additions)}
    if origin is list and UNCHECKED in constraints:
        fields = structural_schema(arguments[0], additions)["properties"]
        told = " ".join(f"`{name}`: {each['description']}" for name, each in fields.items())
        return {"description": f"A list, whose entries have these fields. {told}", **_PRESERVE}
    if origin is list:
        items = _schema(arguments[0], (), additions)
        return {"type": "array", "x-kubernetes-list-type": "atomic", "items": items}
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        return structural_schema(annotation, additions)
    return _scalar_schema(annotation, constraints)


def _scalar_schema(annotation: Any, constraints: Iterable[object]) -> JsonObject:
    is_choice = get_origin(annotation) is Literal or (
        inspect.isclass(annotation) and issubclass(annotation, Enum)
    )
    if not (is_choice or annotation in (str, int, float, bool)):
        raise TypeError(f"{annotation} has no structural schema")
    for constraint in constraints:
        annotation = Annotated[annotation, constraint]
    schema = TypeAdapter(annotation).json_schema()
    schema.pop("title", None)
    if "const" in schema:
        schema["enum"] = [schema.pop("const")]
    return schema
