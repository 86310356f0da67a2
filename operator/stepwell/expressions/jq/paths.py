"""Programs such as `.order.id` and `$CONST.rate`, as most are. They need no process and copy no data."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from stepwell.values import Json

_NAME = r"[A-Za-z_][A-Za-z0-9_]*"
_PATH = re.compile(rf"\.|(?:\$(?P<variable>{_NAME}))?(?P<keys>(?:\.{_NAME})*)")


class Path(NamedTuple):
    variable: str | None
    keys: tuple[str, ...]

    def follow(self, value: Json, variables: Mapping[str, Json]) -> Json:
        """Raises TypeError where jq has an error to report."""
        found = value if self.variable is None else variables.get(self.variable)
        for key in self.keys:
            if not isinstance(found, dict | None):
                raise TypeError(key)
            found = found.get(key) if found else None
        return found


def as_path(source: str, variables: tuple[str, ...]) -> Path | None:
    found = _PATH.fullmatch(source.strip())
    if found is None or found["variable"] not in (None, *variables):
        return None
    return Path(found["variable"], tuple((found["keys"] or "").split(".")[1:]))
