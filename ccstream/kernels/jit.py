"""Compile kernels on first use, cached on disk where that is possible."""

import hashlib
import logging
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def inlined(function: Function) -> Function:
    """Mark a helper, which is compiled into each kernel that calls it."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


def compile_kernel(
    function: Callable[..., None], variant: str, allocates: bool = True
) -> Callable[..., None]:
    """A function that compiles `function` for the arguments of its first call, and runs it.

    Later calls must have arguments of the same types. `variant` has to name those types and
    every constant that the function closes over: it names the cache file, so no two variants
    share one. Processes that compile different code into one file can load each other's.
    Unless it `allocates`, arrays' references are not counted, which in an inner loop is costly.
    """
    function.__qualname__ = f"{function.__name__}_{variant}_{_source_digest()}"
    options = _OPTIONS | {"nogil": True, "_nrt": allocates}
    compiled: list[Callable[..., None]] = []

    def run(*arguments: Any) -> None:
        if not compiled:
            signature = tuple(numba.typeof(argument) for argument in arguments)
            compiled.append(
                _loaded(function, signature, options) or _compiled(function, signature, options)
            )
        compiled[0](*arguments)

    return run


def _loaded(function: Callable[..., None], signature: Any, options: dict[str, Any]) -> Any:
    """From the cache, or None.

    numba's own way first imports all that it could ever compile, SciPy's linear algebra included,
    which is a third of a short run. This one leans on its inner parts, and may fail freely.
    """
    with suppress(Exception):
        from numba.core.compiler_lock import global_compiler_lock
        from numba.core.runtime import rtsys

        kernel = numba.njit(cache=True, **options)(function)
        with global_compiler_lock:
            rtsys.initialize(kernel.targetctx)
            if result := kernel._cache._load_overload(signature, kernel.targetctx):
                kernel.add_overload(result)
                kernel.disable_compile()
                return kernel
    return None


def _compiled(function: Callable[..., None], signature: Any, options: dict[str, Any]) -> Any:
    _say_compiling()
    try:
        return numba.njit(signature, cache=True, **options)(function)
    except Exception:
        # No folder is writable, the disk is full, or a cache file is damaged. A real fault in the
        # kernel is raised again here.
        return numba.njit(signature, **options)(function)


@cache
def _say_compiling() -> None:
    if not os.environ.get("CCSTREAM_COMPILE_QUIETLY"):
        logging.getLogger("ccstream").info(
            "compiling for this kind of picture, which takes a few seconds the first time"
        )


def cached_kernels() -> tuple[Path | None, int]:
    """The cache's folder, if there can be one, and how many of this release's kernels it holds."""
    try:
        folder = Path(numba.njit(cache=True)(flatten).stats.cache_path)
    except RuntimeError:
        return None, 0
    return folder, len(list(folder.glob(f"*_{_source_digest()}*.nbi")))


@cache
def _source_digest() -> str:
    """numba notices edits only in a kernel's own file, not in the helpers that it inlines."""
    package = Path(__file__).parent
    sources = sorted([*package.glob("*.py"), *package.parent.glob("colour/*.py")])
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:8]


def flatten(plane: Array) -> tuple[Array, int]:
    """A plane with contiguous rows as one read-only run of samples, and the samples per row.

    Padded and unpadded planes then have one type, and share one compiled kernel.
    """
    if plane.flags.c_contiguous:  # much the quicker way
        samples = plane.reshape(-1)
        samples.flags.writeable = False
        return samples, plane[0].size
    stride = plane.strides[0] // plane.itemsize if len(plane) > 1 else 0
    length = stride * (len(plane) - 1) + plane[0].size
    samples = np.lib.stride_tricks.as_strided(plane, (length,), (plane.itemsize,), writeable=False)
    return samples, stride


def widen(plane: Array, columns: int) -> Array:
    """With its last column repeated, if it has fewer."""
    if plane.shape[1] == columns:
        return plane
    return plane.take(np.minimum(np.arange(columns), plane.shape[1] - 1), axis=1)
