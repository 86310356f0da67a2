"""Writing for programs: JSON and YAML that read back as the same value, and that steer no terminal."""

import json
import re
from collections.abc import Callable, Iterable
from enum import StrEnum
from io import StringIO
from typing import Annotated, Any

import typer

from stepwell.values import Json

# Anything else might be a number, a time or a merge key to some reader of YAML 1.1 or 1.2.
_PLAIN = re.compile(r"(?!(?i:y|n|yes|no|on|off|true|false|null)\Z)[A-Za-z/][^\n]*")
_BLOCK_OPENING = re.compile(r"\S")
_BEYOND_ASCII = re.compile(r"[^\n -~]")


class Format(StrEnum):
    JSON = "json"
    YAML = "yaml"


Output = Annotated[Format | None, typer.Option("--output", "-o", help="Print data, for programs to read.")]


def print_data(value: Json, form: Format = Format.JSON) -> None:
    # Bytes, so that the output is UTF-8 whatever the locale.
    typer.echo((to_json(value) if form is Format.JSON else to_yaml([value])).encode(), nl=False)


def to_json(value: Json) -> str:
    text = json.dumps(value, indent=2, ensure_ascii=False)
    return _escaped(text, lambda character: json.dumps(character)[1:-1].replace("\x7f", r"\u007f")) + "\n"


def to_yaml(documents: Iterable[Json]) -> str:
    from ruamel.yaml import YAML
    from ruamel.yaml.representer import SafeRepresenter

    class Representer(SafeRepresenter):
        def ignore_aliases(self, data: Any) -> bool:
            return True

    Representer.add_representer(str, _represent_text)
    Representer.add_representer(float, _represent_fraction)
    yaml, stream = YAML(typ="safe", pure=True), StringIO()
    yaml.Representer, yaml.default_flow_style, yaml.width = Representer, False, 2**30
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.dump_all(list(documents), stream)
    # Such characters are only ever within double quotes, where an escape means the same.
    return _escaped(stream.getvalue(), lambda character: f"\\U{ord(character):08X}")


def _represent_text(representer: Any, text: str) -> Any:
    style: str | None = '"'
    if text.replace("\n", "").isprintable():
        is_block = "\n" in text and _BLOCK_OPENING.match(text) and not text.endswith("\n\n")
        style = "|" if is_block else None if _PLAIN.fullmatch(text) else '"'
    return representer.represent_scalar("tag:yaml.org,2002:str", text, style)


def _represent_fraction(representer: Any, number: float) -> Any:
    return representer.represent_scalar("tag:yaml.org,2002:float", repr(number))


def _escaped(text: str, escape: Callable[[str], str]) -> str:
    return _BEYOND_ASCII.sub(lambda found: found[0] if found[0].isprintable() else escape(found[0]), text)
