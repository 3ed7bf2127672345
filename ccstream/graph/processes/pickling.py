"""Items as messages between two processes of one run, which have the same code.

A value becomes itself if MessagePack holds it, and otherwise a list that starts with a tag.
Large arrays are lent in shared memory. What cannot be copied, such as a library's handle, stays
behind; the other side gets a `Token`, which turns back into it on the way home.

A class may set `_lasting`, so that each instance is sent once and keeps its identity; and may
define `_pack()` and the class method `_unpack(state)`, in place of having its attributes copied.
"""

import dataclasses
import enum
import os
import pkgutil
import sys
import traceback
import weakref
from collections import OrderedDict, deque
from contextlib import suppress
from fractions import Fraction
from functools import cache
from itertools import count
from pathlib import PurePath
from types import MappingProxyType
from typing import Any

import msgspec
import numpy as np

from ccstream.errors import GraphError, describe_unexpected
from ccstream.graph.processes.memory import Array, Block, SharedMemory

_INLINE_BYTES = 2**14  # smaller arrays go in the message
_REMEMBERED = 64  # lasting objects; the receiver keeps twice as many as the sender counts on
_COLLECTIONS: dict[type, str] = {x: x.__name__ for x in (list, tuple, set, frozenset, deque)}
_COLLECTORS = {name: kind for kind, name in _COLLECTIONS.items()}

# Lasting objects have one name in every process.
_serial = count()
_names: dict[int, str] = {}
_named: "weakref.WeakValueDictionary[str, Any]" = weakref.WeakValueDictionary()


class Token:
    """Stands for an object of another process."""

    def __init__(self, lender: "Packer", loan: int, kind: str) -> None:
        self.lender, self.loan, self.kind = lender, loan, kind

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "captured":  # which the graph itself looks for
            raise AttributeError(name)
        raise GraphError(
            f"a {self.kind} cannot cross between processes; send arrays, plain values or classes "
            "of an importable module, or keep both nodes in the main process"
        )


def import_path(kind: type) -> str | None:
    """By which another process can find this class, if it can."""
    found: Any = sys.modules.get(kind.__module__)
    for name in kind.__qualname__.split("."):
        found = getattr(found, name, None)
    known = found is kind and kind.__module__ != "__main__"
    return f"{kind.__module__}:{kind.__qualname__}" if known else None


find_class = cache(pkgutil.resolve_name)


class Packer:
    """One end of one line. Messages must be unpacked in the order in which they were packed."""

    def __init__(self, memory: SharedMemory) -> None:
        self._memory = memory
        self._lent: dict[int, object] = {}
        self._loans = count()
        self._returned: deque[int] = deque()
        self._sent: OrderedDict[str, None] = OrderedDict()
        self._kept: OrderedDict[str, object] = OrderedDict()
        # The arrays of the present message, so that one which occurs twice stays one.
        self._numbers: dict[int, tuple[int, Array]] = {}
        self._arrays: list[Array] = []

    def pack(self, value: Any) -> bytes:
        try:
            packed = self._pack(value)
        except RecursionError:
            raise GraphError(
                "an item refers to itself, so it cannot cross between processes; "
                "keep both nodes in the main process"
            ) from None
        finally:
            self._numbers = {}
        returned = [self._returned.popleft() for _ in range(len(self._returned))]
        return msgspec.msgpack.encode((packed, returned))

    def unpack(self, message: Any) -> Any:
        packed, returned = msgspec.msgpack.decode(message)
        try:
            return self._unpack(packed)
        finally:
            self._arrays = []
            for loan in returned:
                del self._lent[loan]

    def _pack(self, value: Any) -> Any:
        kind = type(value)
        if value is None or kind in (bool, float, bytes):
            return value
        if kind is str:  # file names need not be Unicode
            return value if value.isascii() else ["text", value.encode("utf-8", "surrogatepass")]
        if kind is int:
            return value if abs(value) < 2**63 else ["integer", hex(value)]
        if kind in _COLLECTIONS:
            return [_COLLECTIONS[kind], *map(self._pack, value)]
        if kind in (dict, MappingProxyType):
            return [kind.__name__, *(self._pack(x) for pair in value.items() for x in pair)]
        if kind is Fraction:
            return ["fraction", self._pack(value.numerator), self._pack(value.denominator)]
        if kind is Token and value.lender is self:
            return ["home", value.loan]
        if kind is np.ndarray and value.dtype.kind not in "OV":
            return self._pack_array(value)
        if isinstance(value, np.generic) and value.dtype.kind not in "OV":
            return ["scalar", value.dtype.str, value.tobytes()]
        if isinstance(value, np.dtype):
            return ["dtype", value.str]
        if getattr(kind, "_lasting", False):
            return self._pack_lasting(value)
        return self._pack_object(value)

    def _pack_array(self, array: Array) -> list[Any]:
        if id(array) in self._numbers:
            return ["again", self._numbers[id(array)][0]]
        self._numbers[id(array)] = len(self._numbers), array
        form = ["array", array.dtype.str, array.shape, array.flags.writeable]
        if array.nbytes < _INLINE_BYTES:
            return [*form, array.tobytes()]
        shared, block, start = self._memory.share(array)
        return [*form, self._lend(shared), tuple(block), start, shared.strides]

    def _pack_lasting(self, value: Any) -> list[Any]:
        name = _names.get(id(value)) or _christen(value, f"{os.getpid()}.{next(_serial)}")
        packed = None if name in self._sent else self._pack_object(value)
        _remember(self._sent, name, None, _REMEMBERED)
        return ["lasting", name, packed]

    def _pack_object(self, value: Any) -> list[Any]:
        kind = type(value)
        if isinstance(value, BaseException):
            lines = "".join(traceback.format_exception(value))
            told = (value.args, describe_unexpected(value), lines)
            return ["error", next(filter(None, map(import_path, kind.__mro__))), self._pack(told)]
        if (path := import_path(kind)) and kind is not Token:
            if hasattr(kind, "_pack"):
                return ["own", path, self._pack(value._pack())]
            if (arguments := _arguments_of(value)) is not None:
                return ["made", path, *map(self._pack, arguments)]
            if (attributes := _attributes_of(value)) is not None:
                return ["object", path, self._pack(attributes)]
        return ["token", self._lend(value), value.kind if kind is Token else kind.__name__]

    def _lend(self, value: object) -> int:
        loan = next(self._loans)
        self._lent[loan] = value
        return loan

    def _borrowed(self, value: Any, loan: int) -> Any:
        weakref.finalize(value, self._returned.append, loan).atexit = False
        return value

    def _unpack(self, packed: Any) -> Any:
        if type(packed) is not list:
            return packed
        match packed:
            case ["text", data]:
                return data.decode("utf-8", "surrogatepass")
            case ["integer", digits]:
                return int(digits, 16)
            case ["dict" | "mappingproxy" as tag, *parts]:
                values = map(self._unpack, parts)
                pairs = dict(zip(values, values, strict=True))
                return pairs if tag == "dict" else MappingProxyType(pairs)
            case ["fraction", *parts]:
                return Fraction(*map(self._unpack, parts))
            case ["array", *description]:
                self._arrays.append(self._unpack_array(*description))
                return self._arrays[-1]
            case ["again", number]:
                return self._arrays[number]
            case ["scalar", dtype, data]:
                return np.frombuffer(data, dtype)[0]
            case ["dtype", name]:
                return np.dtype(name)
            case ["lasting", name, whole]:
                return self._unpack_lasting(name, whole)
            case ["object", path, attributes]:
                return _rebuilt(find_class(path), self._unpack(attributes))
            case ["own", path, state]:
                return find_class(path)._unpack(self._unpack(state))
            case ["made", path, *arguments]:
                return find_class(path)(*map(self._unpack, arguments))
            case ["error", path, told]:
                return _error(find_class(path), *self._unpack(told))
            case ["token", loan, kind]:
                return self._borrowed(Token(self, loan, kind), loan)
            case ["home", loan]:
                return self._lent[loan]
        return _COLLECTORS[packed[0]](map(self._unpack, packed[1:]))

    def _unpack_array(self, dtype: str, shape: list[int], writeable: bool, *where: Any) -> Array:
        if len(where) == 1:
            array = np.frombuffer(bytearray(where[0]), dtype).reshape(shape)
        else:
            loan, block, start, strides = where
            whole = self._borrowed(self._memory.view(Block(*block)), loan)
            array = np.ndarray(shape, dtype, whole, start, strides)
        array.flags.writeable = writeable
        return array

    def _unpack_lasting(self, name: str, whole: Any) -> Any:
        copy = self._kept[name] if whole is None else self._unpack(whole)
        value = _named.get(name)
        if value is None:
            _christen(value := copy, name)
        _remember(self._kept, name, value, 2 * _REMEMBERED)
        return value


def _christen(value: object, name: str) -> str:
    _names[id(value)], _named[name] = name, value
    weakref.finalize(value, _names.pop, id(value), None).atexit = False
    return name


def _remember(recent: OrderedDict[str, Any], name: str, value: object, most: int) -> None:
    recent[name] = value
    recent.move_to_end(name)
    if len(recent) > most:
        recent.popitem(last=False)


def _arguments_of(value: Any) -> tuple[Any, ...] | None:
    """With which its class makes an equal value."""
    if isinstance(value, enum.Enum):
        return (value.value,)
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return tuple(value)
    if isinstance(value, PurePath):
        return (str(value),)
    if isinstance(value, bytearray):
        return (bytes(value),)
    return (value.real, value.imag) if isinstance(value, complex) else None


def _attributes_of(value: Any) -> dict[str, Any] | None:
    """Of an instance of a class that is plain Python."""
    if isinstance(value, msgspec.Struct):
        return msgspec.structs.asdict(value)
    if type(value).__new__ is not object.__new__:  # type: ignore[comparison-overlap]
        return None
    if hasattr(value, "__dict__") and not hasattr(value, "__slots__"):
        return vars(value)
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    return None


def _rebuilt(kind: type, attributes: dict[str, Any]) -> Any:
    if issubclass(kind, msgspec.Struct):
        return kind(**attributes)
    value: object = object.__new__(kind)
    for name, attribute in attributes.items():
        object.__setattr__(value, name, attribute)
    return value


def _error(kind: Any, arguments: tuple[Any, ...], described: str, lines: str) -> BaseException:
    error = kind.__new__(kind, *arguments)
    with suppress(Exception):  # its arguments may not be those that it was made with
        error = kind(*arguments)
    error.args, error.described_as = arguments, described
    error.__context__ = RuntimeError(f"in another process:\n{lines}")
    return error
