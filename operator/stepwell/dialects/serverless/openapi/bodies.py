"""How a value is written as the body of a request."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from urllib.parse import quote_plus

from stepwell.dialects.serverless.openapi.errors import OpenApiError
from stepwell.dialects.serverless.openapi.sizes import collect
from stepwell.kernel import Wire, derive_id
from stepwell.values import Json, as_text, dump_json

JSON = "application/json"
FORM = "application/x-www-form-urlencoded"
MULTIPART = "multipart/form-data"

# As a browser writes a field's name, so that it cannot end its header.
_IN_FIELD_NAMES = str.maketrans({'"': "%22", "\r": "%0D", "\n": "%0A", "\\": "%5C"})


@dataclass(frozen=True, slots=True)
class Body:
    media_type: str = JSON
    required: bool = False
    name: str = "body"
    """The argument that may hold all of it."""
    members: frozenset[str] = frozenset()
    """The properties that its schema declares."""

    def write(self, value: Json, fields: Sequence[Sequence[str]]) -> tuple[str, Wire]:
        """The content type and the body. `fields` are those of a form that are declared as parameters."""
        essence = _essence(self.media_type)
        if _is_json(essence):
            return JSON if "*" in essence else self.media_type, {"json": value}
        if essence in (FORM, MULTIPART) and isinstance(value, dict):
            fields = [*fields, *fields_of(value)]
            return _form(fields) if essence == FORM else _multipart(fields)
        if isinstance(value, dict | list) or essence == MULTIPART:
            raise OpenApiError(f'its body is {essence}, which cannot be made of this "{self.name}".')
        return self.media_type.replace("text/*", "text/plain"), {"text": as_text(value)}


def best_media_type(offered: Collection[str]) -> str:
    """Arguments are JSON, so the closer a type is to that, the less is lost."""

    def distance(media_type: str) -> list[bool]:
        essence = _essence(media_type)
        return [essence != JSON, not _is_json(essence), essence != FORM, essence != MULTIPART]

    return min(offered, key=distance, default=JSON)


def _essence(media_type: str) -> str:
    return media_type.partition(";")[0].strip().lower()


def _is_json(essence: str) -> bool:
    return essence.endswith(("/json", "+json")) or essence in ("*/*", "application/*")


def fields_of(members: dict[str, Json]) -> list[list[str]]:
    """A list repeats its name, and null leaves it out."""
    return collect(
        [name, as_text(item)]
        for name, value in members.items()
        for item in (value if isinstance(value, list) else [value])
        if item is not None
    )


def _form(fields: Sequence[Sequence[str]]) -> tuple[str, Wire]:
    pairs = ("=".join(quote_plus(text, errors="replace") for text in field) for field in fields)
    return FORM, {"text": "&".join(pairs)}


def _multipart(fields: Sequence[Sequence[str]]) -> tuple[str, Wire]:
    # No value can hold a hash of itself, so none can end its own part.
    boundary = derive_id(dump_json(fields))
    parts = (
        f'--{boundary}\r\nContent-Disposition: form-data; name="{name.translate(_IN_FIELD_NAMES)}"\r\n'
        f"\r\n{text}\r\n"
        for name, text in fields
    )
    return f"{MULTIPART}; boundary={boundary}", {"text": f"{''.join(parts)}--{boundary}--\r\n"}
