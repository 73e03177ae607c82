"""The format in which R stores objects, as "R Internals" describes it under "Serialization Formats".

Nothing says how long an object is, so a workspace's models, functions and plots must be walked to reach its tables.
The libraries for this format stop at raw bytes or a package's environment, and those are common in models.
"""

import codecs
import re
import struct
from collections.abc import Generator, Sequence
from enum import IntEnum
from typing import TypeAlias

import numpy as np

from superfit.engine import Array

from .encoding import AS_WINDOWS
from .r_objects import Vector


class _Type(IntEnum):
    SYMBOL = 1
    PAIRLIST = 2
    CLOSURE = 3
    ENVIRONMENT = 4
    PROMISE = 5
    CALL = 6
    SPECIAL = 7
    BUILTIN = 8
    STRING = 9
    LOGICAL = 10
    INTEGER = 13
    DOUBLE = 14
    COMPLEX = 15
    CHARACTER = 16
    DOTS = 17
    LIST = 19
    EXPRESSION = 20
    BYTECODE = 21
    POINTER = 22
    WEAK_REFERENCE = 23
    RAW = 24
    S4 = 25
    COMPACT = 238
    CODE_PAIRLIST = 239  # this and the next have attributes, and occur only within bytecode
    CODE_CALL = 240
    BASE_ENVIRONMENT = 241
    EMPTY_ENVIRONMENT = 242
    CODE_AGAIN = 243
    CODE_SHARED = 244
    PERSISTENT = 247
    PACKAGE = 248
    NAMESPACE = 249
    BASE_NAMESPACE = 250
    MISSING_ARGUMENT = 251
    UNBOUND = 252
    GLOBAL_ENVIRONMENT = 253
    NULL = 254
    REFERENCE = 255


_CHAINED = {_Type.PAIRLIST, _Type.CLOSURE, _Type.PROMISE, _Type.CALL, _Type.DOTS}
_CHAINED_IN_CODE = {_Type.PAIRLIST, _Type.CALL, _Type.CODE_PAIRLIST, _Type.CODE_CALL}
_BY_NAME = {_Type.PERSISTENT, _Type.PACKAGE, _Type.NAMESPACE}
_BARE = {_Type.BASE_ENVIRONMENT, _Type.EMPTY_ENVIRONMENT, *range(_Type.BASE_NAMESPACE, _Type.NULL + 1)}
_HAS_ATTRIBUTES, _HAS_TAG = 1 << 9, 1 << 10
_LATIN1, _UTF8, _ASCII = 1 << 14, 1 << 15, 1 << 18
_MISSING_INTEGER = -(2**31)

# Objects nest deeper than Python's stack. So a step yields the steps that it needs done, and is sent their results.
_Step: TypeAlias = Generator["_Step", Vector, Vector]


class _Binary:
    def __init__(self, content: bytes, position: int, order: str) -> None:
        self.content, self.position, self.order = content, position, order
        self._integer = struct.Struct(f"{order}i").unpack_from

    def _advance(self, size: int) -> int:
        start = self.position
        if not 0 <= size <= len(self.content) - start:
            raise ValueError("it ends too soon")
        self.position += size
        return start

    def integer(self) -> int:
        return self._integer(self.content, self._advance(4))[0]

    def string(self, length: int) -> bytes:
        return self.content[self._advance(length) : self.position]

    def array(self, code: str, count: int) -> Array:
        stored = np.dtype(self.order + code)
        return np.frombuffer(self.content, stored, count, self._advance(count * stored.itemsize)).astype(code)

    def is_finished(self) -> bool:
        return self.position == len(self.content)


class _Text:
    """What ascii = TRUE writes: a value a line."""

    def __init__(self, content: bytes, position: int) -> None:
        self.lines = content[position:].splitlines()[::-1]

    def _line(self) -> bytes:
        if not self.lines:
            raise ValueError("it ends too soon")
        return self.lines.pop()

    def integer(self) -> int:
        return _MISSING_INTEGER if (line := self._line()) == b"NA" else int(line)

    def _double(self) -> float:
        line = self._line().decode()
        return np.nan if line == "NA" else float.fromhex(line) if "x" in line else float(line)

    def string(self, length: int) -> bytes:
        escaped = re.sub(rb"\\(.)", lambda match: b"?" if match[1] == b"?" else match[0], self._line())
        return escaped.decode("unicode_escape").encode("latin1")

    def array(self, code: str, count: int) -> Array:
        read = {"i4": self.integer, "f8": self._double, "u1": lambda: int(self._line(), 16)}[code]
        return np.array([read() for _ in range(count)], dtype=code)

    def is_finished(self) -> bool:
        return not any(self.lines)


def _objects(items: Sequence[object]) -> Array:
    return np.fromiter(items, dtype=object, count=len(items))


class _Walk:
    """`native` is the encoding of text that is not marked with its own."""

    def __init__(self, stream: _Binary | _Text, native: str) -> None:
        self.stream, self.native = stream, native
        self.seen: list[Vector] = []  # what later objects can refer to

    def _length(self) -> int:
        if (length := self.stream.integer()) < 0:
            raise ValueError("a vector has over two billion values")
        return length

    def _text(self, flags: int) -> str | None:
        if flags & 0xFF != _Type.STRING:
            raise ValueError("text is missing where it should be")
        if (length := self.stream.integer()) == -1:
            return None
        encoding = "cp1252" if flags & _LATIN1 else "utf-8" if flags & (_UTF8 | _ASCII) else self.native
        return self.stream.string(length).decode(encoding, AS_WINDOWS)

    def _texts(self, count: int) -> Vector:
        return Vector("character", _objects([self._text(self.stream.integer()) for _ in range(count)]))

    def _kept(self, vector: Vector) -> Vector:
        self.seen.append(vector)
        return vector

    def _several(self, count: int) -> _Step:
        items = []
        for _ in range(count):
            items.append((yield self.item()))
        return Vector("list", _objects(items))

    def _chain(self, flags: int) -> _Step:
        """Cells of a tag and a value. The last cell's tail is kept as a value too, unless it is NULL."""
        is_data, names, items = flags & 0xFF == _Type.PAIRLIST, [], []
        while flags & 0xFF in _CHAINED:
            if flags & _HAS_ATTRIBUTES:
                yield self.item()
            tag = (yield self.item()) if flags & _HAS_TAG else None
            names.append(tag.values[0] if tag is not None and tag.kind == "character" else "")
            items.append((yield self.item()))
            flags = self.stream.integer()
        if flags & 0xFF != _Type.NULL:
            items.append((yield self.item(flags)))
        if not is_data:
            return Vector("other")
        return Vector("pairlist", _objects(items), {"names": Vector("character", _objects(names))})

    def _code(self, kind: int) -> _Step:
        """A part of compiled code. Each starts with its type, and calls have a short form of their own."""
        integer = self.stream.integer
        if kind == _Type.BYTECODE:
            yield self.item()
            for _ in range(self._length()):
                yield self._code(integer())
        elif kind == _Type.CODE_AGAIN:
            integer()
        elif kind == _Type.CODE_SHARED:
            integer()
            yield self._code(integer())
        elif kind in _CHAINED_IN_CODE:
            yield self._several(2 if kind in (_Type.CODE_PAIRLIST, _Type.CODE_CALL) else 1)
            yield self._code(integer())
            yield self._code(integer())
        else:
            yield self.item()
        return Vector("other")

    def _values(self, kind: _Type, flags: int) -> _Step:
        """Of an object whose attributes, if it has any, follow."""
        stream = self.stream
        match kind:
            case _Type.LOGICAL | _Type.INTEGER:
                values = stream.array("i4", self._length())
                return Vector(kind.name.lower(), np.where(values == _MISSING_INTEGER, np.nan, values))
            case _Type.RAW:
                return Vector("integer", stream.array("u1", self._length()))
            case _Type.DOUBLE:
                return Vector("double", stream.array("f8", self._length()))
            case _Type.COMPLEX:
                return Vector("complex", stream.array("f8", 2 * self._length()).view(complex))
            case _Type.CHARACTER:
                return self._texts(self._length())
            case _Type.LIST | _Type.EXPRESSION:
                return (yield self._several(self._length()))
            case _Type.STRING:
                self._text(flags)
            case _Type.SPECIAL | _Type.BUILTIN:
                stream.string(self._length())
            case _Type.BYTECODE:
                stream.integer()
                yield self._code(kind)
            case _Type.POINTER | _Type.WEAK_REFERENCE:
                self._kept(Vector("other"))
                yield self._several(2 if kind is _Type.POINTER else 0)
        return Vector("other")

    def item(self, flags: int | None = None) -> _Step:
        flags = self.stream.integer() if flags is None else flags
        kind = _Type(flags & 0xFF)
        if kind in _BARE:
            return Vector("other")
        if kind in _CHAINED:
            return (yield self._chain(flags))
        if kind is _Type.REFERENCE:
            return self.seen[(flags >> 8 & 0xFFFFFF or self.stream.integer()) - 1]
        if kind is _Type.SYMBOL:
            return self._kept(self._texts(1))
        if kind in _BY_NAME:
            self.stream.integer()
            self._texts(self._length())
            return self._kept(Vector("other"))
        if kind is _Type.ENVIRONMENT:
            self.stream.integer()
            environment = self._kept(Vector("other"))
            yield self._several(4)
            return environment
        if kind is _Type.COMPACT:
            vector = Vector("compact", (yield self._several(2)).values)
        else:
            vector = yield self._values(kind, flags)
        if kind is _Type.COMPACT or flags & _HAS_ATTRIBUTES:
            vector.attributes = (yield self.item()).items()
        return vector


def _run(first: _Step) -> Vector:
    steps: list[_Step] = [first]
    result = None
    while True:
        try:
            steps.append(next(steps[-1]) if result is None else steps[-1].send(result))
            result = None
        except StopIteration as done:
            steps.pop()
            if not steps:
                return done.value
            result = done.value


def _known_encoding(stated: str) -> str:
    try:
        name = codecs.lookup(stated).name
    except LookupError:
        return "utf-8"
    return "utf-8" if name == "ascii" else name


def read_object(content: bytes, encoding: str | None) -> Vector:
    """The object in an RDS file, or a workspace as a pairlist. `encoding` replaces the one that the file states."""
    if (start := re.match(rb"(?:RD[XAB][23]\r?\n)?([XAB])\r?\n", content)) is None:
        raise ValueError("it does not begin as R's files do")
    order = {b"X": ">", b"B": "<"}.get(start[1])
    stream = _Text(content, start.end()) if order is None else _Binary(content, start.end(), order)
    version, _writer, _least_reader = (stream.integer() for _ in range(3))
    if version not in (2, 3):
        raise ValueError(f"it is in R's format {version}")
    stated = stream.string(stream.integer()).decode("ascii") if version == 3 else "utf-8"
    found = _run(_Walk(stream, encoding or _known_encoding(stated)).item())
    if not stream.is_finished():
        raise ValueError("more follows its one object")
    return found
