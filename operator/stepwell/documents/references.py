"""The URIs by which a definition, or a document that it uses, refers to another document."""

import posixpath
import re
from collections.abc import Collection
from urllib.parse import unquote, urljoin

_WEB = re.compile(r"https?://", re.IGNORECASE)
_SCHEME = re.compile(r"[a-z][a-z0-9+.-]*:", re.IGNORECASE)
# Files in the wild write `file://specs/a.json` for a relative path, where a URI would have a host.
_LOCAL_SCHEME = re.compile(r"\A(file:(//(localhost(?=/))?)?|classpath:/*)", re.IGNORECASE)


def is_web(uri: str) -> bool:
    return _WEB.match(uri) is not None


def path_of(uri: str) -> str:
    """The file that a URI other than a web one names, relative to the definition's folder unless absolute."""
    return posixpath.normpath(unquote(_LOCAL_SCHEME.sub("", uri.partition("#")[0])))


def file_name(uri: str) -> str:
    return posixpath.basename(path_of(uri.partition("?")[0]))


def join(base: str, reference: str) -> str:
    """What `reference` means in the document at `base`. Raises ValueError."""
    if is_web(base):
        return urljoin(base, reference)
    if _SCHEME.match(reference):
        return reference
    folder = posixpath.dirname(_LOCAL_SCHEME.sub("", base))
    return posixpath.normpath(posixpath.join(folder, reference))


def find_key(uri: str, keys: Collection[str]) -> str | None:
    """A file's key in a ConfigMap: its path with `__` for `/`, which no key can hold, or else its name."""
    paths = () if is_web(uri) else (path_of(uri).lstrip("/").replace("/", "__"),)
    return next((key for key in (*paths, file_name(uri)) if key in keys), None)
