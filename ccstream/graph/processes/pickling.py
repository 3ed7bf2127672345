"""Pickle items for another process of the same run, which has the same code.

Pickle is safe here, because only a parent and its own child are ever joined. Four kinds of value
get special treatment:

- A large array is lent in shared memory instead of being copied into the message.
- What pickle refuses, such as a lock, stays behind. The other side gets a `Token`, which turns
  back into the original if it is sent home.
- A dataclass that sets `keeps_identity` is sent once, and stays one object on each side.
- A class with the method `reduce_within_run` is pickled by that, in place of `__reduce__`.
"""

import dataclasses
import io
import os
import pickle
import pkgutil
import sys
import traceback
import weakref
from collections import OrderedDict, deque
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from itertools import count
from types import BuiltinFunctionType, FunctionType, MappingProxyType
from typing import Any

import numpy as np

from ccstream.core.errors import GraphError, describe_unexpected
from ccstream.graph.processes.memory import Array, Block, SharedMemory

_LARGE_BYTES = 2**14  # smaller arrays go in the message
_REMEMBERED = 64  # objects that keep their identity; a receiver keeps twice what a sender counts on

# An object that keeps its identity has the same name in every process.
_serial_numbers = count()
_name_by_id: dict[int, str] = {}
_object_by_name: "weakref.WeakValueDictionary[str, Any]" = weakref.WeakValueDictionary()


class Token:
    """Stands for an object that stayed in another process."""

    def __init__(self, codec: "Codec", loan: int, type_name: str) -> None:
        self.codec, self.loan, self.type_name = codec, loan, type_name

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "captured":  # which the graph itself looks for
            raise AttributeError(name)
        raise GraphError(
            f"a {self.type_name} cannot cross between processes; send arrays, plain values or "
            "classes of an importable module, or keep both nodes in the main process"
        )


def import_path(definition: Any) -> str | None:
    """Return the path by which another process can import a class or function, if it can."""
    found: Any = sys.modules.get(definition.__module__)
    for name in definition.__qualname__.split("."):
        found = getattr(found, name, None)
    if found is not definition or definition.__module__ == "__main__":
        return None
    return f"{definition.__module__}:{definition.__qualname__}"


find_class = cache(pkgutil.resolve_name)


class Codec:
    """One end of a connection. Messages must be decoded in the order in which they were encoded."""

    def __init__(self, memory: SharedMemory) -> None:
        self._memory = memory
        self._lent: dict[int, object] = {}  # kept alive until the other side has let go
        self._loan_numbers = count()
        self._finished_loans: deque[int] = deque()  # the other side's; told in the next message
        self._sent_names: OrderedDict[str, object] = OrderedDict()
        self._received_by_name: OrderedDict[str, object] = OrderedDict()

    def encode(self, value: Any) -> bytes:
        finished = [self._finished_loans.popleft() for _ in range(len(self._finished_loans))]
        message = io.BytesIO()
        _Pickler(message, self).dump((value, finished))
        return message.getvalue()

    def decode(self, message: bytes) -> Any:
        value, finished = _Unpickler(io.BytesIO(message), self).load()
        for loan in finished:
            del self._lent[loan]
        return value

    def reduce(self, value: Any) -> Any:
        """As `__reduce__`. Where `self` is an argument, the other side's Codec takes its place."""
        kind = type(value)
        if isinstance(value, type | FunctionType):
            return NotImplemented if import_path(value) else self._as_token(value, kind.__name__)
        if kind is Token:
            if value.codec is self:
                return Codec._own_object, (self, value.loan)
            return self._as_token(value, value.type_name)
        if kind is np.ndarray and value.nbytes >= _LARGE_BYTES and value.dtype.kind not in "OV":
            shared, block, start = self._memory.share(value)
            form = (value.shape, value.dtype, start, shared.strides, value.flags.writeable)
            return Codec._borrow_array, (self, self._lend(shared), block, *form)
        if kind is MappingProxyType:
            return _read_only_mapping, (dict(value),)
        if isinstance(value, BaseException):
            return _reduce_error(value)
        if getattr(kind, "keeps_identity", False):
            return self._reduce_by_name(value)
        if hasattr(kind, "reduce_within_run"):
            return value.reduce_within_run()
        if kind is BuiltinFunctionType or import_path(kind):
            with suppress(TypeError, pickle.PicklingError):
                return value.__reduce_ex__(pickle.HIGHEST_PROTOCOL)
        return self._as_token(value, kind.__name__)

    def _as_token(self, value: object, type_name: str) -> Any:
        return Codec._borrow_token, (self, self._lend(value), type_name)

    def _lend(self, value: object) -> int:
        loan = next(self._loan_numbers)
        self._lent[loan] = value
        return loan

    def _reduce_by_name(self, value: Any) -> Any:
        name = _name_by_id.get(id(value))
        if name is None:
            name = f"{os.getpid()}.{next(_serial_numbers)}"
            _give_name(value, name)
        recipe = None if name in self._sent_names else _recipe_for(value)
        _remember(self._sent_names, name, None, _REMEMBERED)
        return Codec._object_named, (self, name, recipe)

    # The rest are called by the unpickler, on the receiving side.

    def _own_object(self, loan: int) -> object:
        return self._lent[loan]

    def _borrow_token(self, loan: int, type_name: str) -> Token:
        token = Token(self, loan, type_name)
        weakref.finalize(token, self._finished_loans.append, loan).atexit = False
        return token

    def _borrow_array(
        self,
        loan: int,
        block: Block,
        shape: tuple[int, ...],
        dtype: "np.dtype[Any]",
        start: int,
        strides: tuple[int, ...],
        writeable: bool,
    ) -> Array:
        block_bytes = self._memory.view(block)
        weakref.finalize(block_bytes, self._finished_loans.append, loan).atexit = False
        array: Array = np.ndarray(shape, dtype, block_bytes, start, strides)
        array.flags.writeable = writeable
        return array

    def _object_named(self, name: str, recipe: Callable[[], object] | None) -> object:
        value = _object_by_name.get(name)
        if value is None:
            assert recipe, "an object that was sent before is kept in _received_by_name"
            value = recipe()
            _give_name(value, name)
        _remember(self._received_by_name, name, value, 2 * _REMEMBERED)
        return value


class _Pickler(pickle.Pickler):
    def __init__(self, file: io.BytesIO, codec: Codec) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self._codec = codec

    def persistent_id(self, value: Any) -> str | None:
        return "codec" if value is self._codec else None

    def reducer_override(self, value: Any) -> Any:
        return self._codec.reduce(value)


class _Unpickler(pickle.Unpickler):
    def __init__(self, file: io.BytesIO, codec: Codec) -> None:
        super().__init__(file)
        self._codec = codec

    def persistent_load(self, _name: Any) -> Codec:
        return self._codec


def _recipe_for(value: Any) -> Callable[[], object]:
    """Return a function that can be pickled, and that makes a copy of this dataclass."""
    make: Any = type(value)
    arguments = [getattr(value, field.name) for field in dataclasses.fields(value)]
    if hasattr(value, "reduce_within_run"):
        make, arguments = value.reduce_within_run()
    return partial(make, *arguments)


def _give_name(value: object, name: str) -> None:
    _name_by_id[id(value)], _object_by_name[name] = name, value
    weakref.finalize(value, _name_by_id.pop, id(value), None).atexit = False


def _remember(recent: OrderedDict[str, object], name: str, value: object, most: int) -> None:
    recent[name] = value
    recent.move_to_end(name)
    if len(recent) > most:
        recent.popitem(last=False)


def _read_only_mapping(contents: dict[Any, Any]) -> Any:
    return MappingProxyType(contents)


def _reduce_error(error: BaseException) -> Any:
    """Keep its place and traceback as text, and the nearest class that can be imported."""
    kind = next(base for base in type(error).__mro__ if import_path(base))
    lines = "".join(traceback.format_exception(error))
    return _rebuild_error, (kind, error.args, describe_unexpected(error), lines)


def _rebuild_error(kind: Any, arguments: tuple[Any, ...], described: str, lines: str) -> Any:
    error = kind.__new__(kind, *arguments)
    with suppress(Exception):  # its arguments may not be those that it was made with
        error = kind(*arguments)
    error.args, error.described_as = arguments, described
    error.__context__ = RuntimeError(f"in another process:\n{lines}")
    return error
