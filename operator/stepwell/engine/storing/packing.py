"""Exact JSON as one text field of a resource, whatever its size.

The text is `{"v": 1, "sequence": N, "values": [...], "body": ...}`. The body refers to each array,
object or long string as `[index]` into `values`, so one that many frames hold is written once. An
entry of `values` is `[value]`, or `{"parts": [names], "bytes": N}` once it has *spilled* into
snapshots, compressed. If the text is still too long, `values` and `body` spill as a whole. In an
encrypted one they stand together under `sealed`, and nothing spills but that.
"""

import base64
import hashlib
import re
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

from stepwell.engine.store import AlreadyExists, Kind, Store, Unavailable
from stepwell.engine.storing.sealing import WrongKey, seal, unseal
from stepwell.kernel import LIMIT_ERROR, derive_id
from stepwell.limits import KIB, MIB, RUN_BYTES
from stepwell.problems import Fault
from stepwell.resources.names import ROLE_LABEL, suffixed
from stepwell.values import Json, JsonObject, dump_json, load_json, measure

FORMAT_VERSION = 1

# A value spills once writing it inline has cost this much in all: at once if it is that large, and
# otherwise after enough steps. So the data that a loop only carries along stops being rewritten.
_SPILL_AFTER_BYTES = 128 * KIB
_SMALLEST_SPILL_BYTES = 2 * KIB
_INLINE_BYTES = 256 * KIB
_PART_BYTES = 1 * MIB  # A multiple of four, so that each part is base64 by itself.
_SHORT_STRING = 64

Swap = Callable[[Json], Json]


class Unreadable(Exception):
    """The text is damaged, or a part of it is gone."""


class NewerFormat(Unavailable):
    """A later version of Stepwell wrote this. It must be left for that version."""


@dataclass(frozen=True, slots=True)
class _Cell:
    value: Json
    size: int
    entry: str
    parts: tuple[str, ...] = ()
    bytes_written: int = 0


@dataclass(frozen=True, slots=True)
class Packed:
    """One version of the text, with what is needed to write the next one cheaply."""

    text: str = ""
    sequence: int = 0
    cells: tuple[_Cell, ...] = ()
    parts: frozenset[str] = frozenset()
    """The snapshots that it refers to."""

    @property
    def is_small(self) -> bool:
        """Whether nothing has spilled or ever would, so that unpacking it again loses nothing."""
        return not self.parts and all(cell.size < _SMALLEST_SPILL_BYTES for cell in self.cells)


@dataclass(frozen=True, slots=True)
class Packer:
    """Packs for one resource. `key` is unique to it, and `owner` is who its snapshots are deleted with."""

    store: Store
    namespace: str
    key: str
    owner: JsonObject | None

    async def pack(self, build: Callable[[Swap], Json], earlier: Packed, *, sealed: bool = False) -> Packed:
        """The text for the body that `build(put)` gives. Whatever spills is stored before this returns."""
        known = {id(cell.value): cell for cell in earlier.cells}
        indexes: dict[int, int] = {}
        cells: list[_Cell] = []
        size = 0

        def put(value: Json) -> Json:
            nonlocal size
            if not isinstance(value, list | dict | str) or value == {}:
                return value
            if isinstance(value, str) and len(value) <= _SHORT_STRING:
                return value
            if id(value) not in indexes:
                indexes[id(value)] = len(cells)
                cells.append(known.get(id(value)) or _inline(value))
                # Checked as it grows: a thousand calls that each carry one large value would fill the memory.
                _check_size(size := size + cells[-1].size)
            return [indexes[id(value)]]

        body, sequence = dump_json(build(put)), earlier.sequence + 1
        if not sealed:
            cells = [await self._age(cell, sequence) for cell in cells]
        parts = {part for cell in cells for part in cell.parts}
        content = f'"values":[{",".join(cell.entry for cell in cells)}],"body":{body}'
        if sealed:
            content = f'"sealed":"{await seal(self.store, self.namespace, self.key, f"{{{content}}}")}"'
        if len(content) > _INLINE_BYTES:
            whole = await self._spill(f"{{{content}}}", sequence)
            parts.update(whole)
            content = f'"parts":{dump_json(whole)}'
        text = f'{{"v":{FORMAT_VERSION},"sequence":{sequence},{content}}}'
        return Packed(text, sequence, tuple(cells), frozenset(parts))

    async def unpack(self, text: str, known: Packed | None = None) -> tuple[Json, Swap, Packed]:
        """The body, the function that undoes `put` within it, and the text as a base for the next `pack`.

        Values that the version `known` also holds are not read again, and keep their age.
        """
        envelope = await self._open(text)
        try:
            cells = await self._cells(envelope["values"], known.cells if known else ())
            parts = frozenset(envelope.get("parts", ())).union(*(cell.parts for cell in cells))
            packed = Packed(text, int(envelope["sequence"]), cells, parts)
            return (
                envelope["body"],
                lambda each: cells[each[0]].value if isinstance(each, list) else each,
                packed,
            )
        except (LookupError, TypeError, ValueError) as error:
            raise Unreadable(f"it has the wrong shape ({error!r})") from None

    async def outline(self, text: str) -> Json:
        """The body alone, without reading the values."""
        return (await self._open(text)).get("body")

    async def discard(self, earlier: Packed, later: Packed) -> None:
        """Once `later` is stored, delete the snapshots that only `earlier` needed."""
        for name in sorted(earlier.parts - later.parts):
            await self.store.delete(Kind.SNAPSHOT, self.namespace, name)

    async def _age(self, cell: _Cell, sequence: int) -> _Cell:
        if cell.parts or cell.size < _SMALLEST_SPILL_BYTES:
            return cell
        if cell.bytes_written + cell.size < _SPILL_AFTER_BYTES:
            return replace(cell, bytes_written=cell.bytes_written + cell.size)
        parts = await self._spill(cell.entry[1:-1], sequence)
        return _Cell(cell.value, cell.size, dump_json({"parts": parts, "bytes": cell.size}), parts)

    async def _spill(self, text: str, sequence: int) -> tuple[str, ...]:
        # With the sequence in its name, a snapshot that one version has dropped is never wanted by a
        # later one. Named by content alone, it could be deleted just after a rival had reused it.
        raw = text.encode()
        stem = f"{self.key}/{sequence}/{hashlib.sha256(raw).hexdigest()}"
        encoded = base64.b64encode(zlib.compress(raw, level=1)).decode()
        names = []
        for offset in range(0, len(encoded), _PART_BYTES):
            chunk = encoded[offset : offset + _PART_BYTES]
            names.append(
                suffixed("stepwell-data", derive_id(f"{stem}/{offset}/{zlib.crc32(chunk.encode())}"))
            )
            owners = [self.owner] if self.owner else []
            head = Kind.SNAPSHOT.new(
                self.namespace, names[-1], labels={ROLE_LABEL: "data"}, ownerReferences=owners
            )
            with suppress(AlreadyExists):
                await self.store.create(Kind.SNAPSHOT, head | {"revision": sequence, "data": {"text": chunk}})
        return tuple(names)

    async def _open(self, text: str) -> JsonObject:
        try:
            envelope: JsonObject = load_json(text)
            if envelope["v"] > FORMAT_VERSION:
                raise NewerFormat(
                    f"the checkpoint is in format {envelope['v']}, which needs a later Stepwell"
                )
            if "parts" in envelope:
                envelope |= (await self._read(envelope["parts"], 2 * RUN_BYTES))[0]
            if "sealed" in envelope:
                envelope |= load_json(await unseal(self.store, self.namespace, self.key, envelope["sealed"]))
        except WrongKey as error:
            raise Unreadable(f"it is encrypted, and {error}") from None
        except (LookupError, TypeError, ValueError) as error:
            raise Unreadable(f"it is not in Stepwell's format ({error})") from None
        return envelope

    async def _cells(self, entries: list[Json], earlier: tuple[_Cell, ...]) -> tuple[_Cell, ...]:
        known = {cell.entry: cell for cell in earlier if cell.size >= _SMALLEST_SPILL_BYTES}
        cells: list[_Cell] = []
        room = RUN_BYTES
        for entry in entries:
            if isinstance(entry, list):
                cell = _inline(entry[0])
                cells.append(known.get(cell.entry, cell))
                continue
            if (spilled := known.get(text := dump_json(entry))) is None or spilled.size > room:
                spilled = _Cell(*await self._read(entry["parts"], room), text, tuple(entry["parts"]))
            cells.append(spilled)
            room -= spilled.size
        return tuple(cells)

    async def _read(self, parts: list[str], most_bytes: int) -> tuple[Json, int]:
        """A spilled value and its size. Anyone may have named the parts, so this is bounded."""
        inflating, raw = zlib.decompressobj(), bytearray()
        try:
            for name in parts:
                if (snapshot := await self.store.get(Kind.SNAPSHOT, self.namespace, name)) is None:
                    raise Unreadable(f"its part, the ControllerRevision {name}, is gone")
                raw += inflating.decompress(
                    base64.b64decode(snapshot["data"]["text"]), most_bytes + 1 - len(raw)
                )
                if len(raw) > most_bytes or inflating.unused_data:
                    raise Unreadable("its parts hold more than a run may")
            return load_json(bytes(raw)), len(raw)
        except (ValueError, zlib.error) as error:
            raise Unreadable(f"a part of it is damaged ({error})") from None


def looks_sealed(text: str) -> bool:
    """For a text that cannot be opened. One that has spilled as a whole does not tell."""
    return re.match(r'{"v":\d+,"sequence":\d+,"sealed":', text) is not None


def _check_size(size_bytes: int) -> None:
    if size_bytes > RUN_BYTES:
        message = f"the data, {size_bytes:,} bytes or more, is past the limit of {RUN_BYTES // MIB} MiB"
        raise Fault(LIMIT_ERROR, message)


def _inline(value: Json) -> _Cell:
    if isinstance(value, list):
        # The results of a join or a loop may name one large value thousands of times, at no cost until now.
        _check_size(measure(value)[0])
    text = dump_json(value)
    return _Cell(value, len(text), f"[{text}]")
