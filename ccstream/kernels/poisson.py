"""Poisson's equation on any set of pixels: conjugate gradients, with a multigrid preconditioner.

Each coarser level merges 2×2 cells and sums the links between them, so thin parts, holes and
islands need no special care. Only runs of lanes that hold an unknown are visited, which makes
the time follow the mask's area rather than its box.
"""

import math
import mmap
from contextlib import suppress

import numpy as np

from ccstream.kernels.jit import Array, compile_kernel, inlined
from ccstream.kernels.lanes import LANES, Lanes, any_above, if_below, larger, splat
from ccstream.kernels.memory import load, store

# The rows of a grid's numbers. Every level has its own stretch of each.
_EAST, _SOUTH, _DIAGONAL, _INVERSE, _RESIDUAL, _GUESS, _SCRATCH, _DIRECTION = range(8)
# The columns of the table of levels.
_START, _PITCH, _HEIGHT, _WIDTH, _FIRST_RUN, _END_RUN = range(6)
# Two Jacobi steps with these weights damp all that a coarser level cannot hold.
_STEPS = (0.56, 1.39)
# A merged cell's links count half, as its neighbours are twice as far. A fixed value at the
# mask's edge does not move away so fast.
_LINKS, _ANCHORS = 0.5, 0.68
MOST_ITERATIONS = 500


class Grid:
    """The equations of one set of pixels, for any number of right-hand sides."""

    def __init__(self, inside: Array, anchors: tuple[Array, Array], solutions: int) -> None:
        """`inside` is h×w bool. Each (row, column) of `anchors` is one link to a fixed value."""
        levels: list[tuple[int, ...]] = []
        (height, width), start = inside.shape, 0
        while not levels or levels[-1][_HEIGHT] * levels[-1][_WIDTH] > 1:
            pitch = width // LANES * LANES + LANES  # at least one cell of zero ends each row
            pitch += LANES * (pitch % 256 == 0)  # or rows would fight over the same cache sets
            start += pitch + LANES
            levels.append((start, pitch, height, width, 0, 0))
            start += pitch * (height + 2)
            height, width = -(-height // 2), -(-width // 2)
        self._levels = np.array(levels, np.int64)
        # Rows are staggered among the cache's sets.
        length, shape = (
            start // 1024 * 1024 + 1024 + 5 * LANES,
            (solutions, *levels[0][_HEIGHT:_START:-1]),
        )
        memory = _zeros(8 * length + math.prod(shape))
        self._numbers = memory[: 8 * length].reshape(8, length)
        self.values = memory[8 * length :].reshape(shape)  # solutions × h × pitch
        # Where each run is, and where its cells are at the finer level and at the coarser.
        self._runs = np.empty((start // LANES, 3), np.int64)
        self._count = float(np.count_nonzero(inside))
        self._finest(_GUESS)[:] = inside
        np.add.at(self._finest(_SCRATCH), anchors, np.float32(1))
        _build(self._numbers, self._levels, self._runs)

    def right_side(self) -> Array:
        """h×w of zeros, to fill in before each `solve`. Only the unknowns' may be set."""
        return self._finest(_RESIDUAL)

    def solve(self, index: int, tolerance: float) -> int:
        """Improve one of `values`, until a cycle changes it by an RMS of `tolerance`.

        Returns the number of cycles that it took.
        """
        cycles, values = np.zeros(1, np.int64), self.values[index]
        _solve(self._numbers, self._levels, self._runs, values, self._count * tolerance**2, cycles)
        return int(cycles[0])

    def _finest(self, row: int) -> Array:
        start, pitch, height, width = self._levels[0, :4]
        return self._numbers[row, start : start + pitch * height].reshape(height, pitch)[:, :width]


def _zeros(count: int) -> Array:
    """On huge pages where there are any, as a cold call otherwise takes a fault every 4 KB."""
    memory = mmap.mmap(-1, -(-4 * count // 2**21) * 2**21, access=mmap.ACCESS_COPY)
    with suppress(AttributeError, OSError):
        memory.madvise(mmap.MADV_HUGEPAGE)
    return np.frombuffer(memory, np.float32, count)


@inlined
def _get(numbers: Array, row: int, at: int) -> Lanes:
    return load(numbers, row * numbers.shape[1] + at, 1, 1)[0]


@inlined
def _put(numbers: Array, row: int, at: int, value: Lanes) -> None:
    store(numbers, row * numbers.shape[1] + at, (value,), 1)


@inlined
def _pairs(numbers: Array, row: int, at: int) -> tuple[Lanes, Lanes]:
    return load(numbers, row * numbers.shape[1] + at, 2, 1)


@inlined
def _merged(numbers: Array, row: int, at: int, pitch: int) -> Lanes:
    (a, b), (c, d) = _pairs(numbers, row, at), _pairs(numbers, row, at + pitch)
    return a + b + c + d


@inlined
def _total(x: Lanes, lanes: Array) -> float:
    store(lanes, 0, (x,), 1)
    return lanes.sum()


def build(n: Array, levels: Array, runs: Array) -> None:
    """From which cells are unknowns, in _GUESS, and their links to fixed values, in _SCRATCH."""
    count = 0
    columns = np.arange(levels[0, _PITCH]).astype(np.float32)
    for level in range(len(levels)):
        start, pitch, height, width = levels[level, :4]
        finer_start, finer_pitch = levels[max(level - 1, 0), :2]
        coarser_start, coarser_pitch = levels[min(level + 1, len(levels) - 1), :2]
        levels[level, _FIRST_RUN] = count
        for y in range(height):
            for x in range(0, width, LANES):
                at, below = start + y * pitch + x, finer_start + 2 * (y * finer_pitch + x)
                if level == 0:
                    inside = _get(n, _GUESS, at)
                    east, south = _get(n, _GUESS, at + 1), _get(n, _GUESS, at + pitch)
                    anchors = _get(n, _SCRATCH, at)
                else:
                    inside = if_below(load(columns, x, 1, 1)[0], width, 1, 0)
                    inside = if_below(_merged(n, _GUESS, below, finer_pitch), 0.5, 0, inside)
                    east = _pairs(n, _EAST, below)[1] + _pairs(n, _EAST, below + finer_pitch)[1]
                    a, b = _pairs(n, _SOUTH, below + finer_pitch)
                    east, south = _LINKS * east, _LINKS * (a + b)
                    anchors = _ANCHORS * _merged(n, _SCRATCH, below, finer_pitch)
                if not any_above(inside, 0):
                    continue
                _put(n, _GUESS, at, inside)
                _put(n, _EAST, at, inside * east)
                _put(n, _SOUTH, at, inside * south)
                _put(n, _SCRATCH, at, inside * anchors)
                links = inside * (east + south + anchors)
                diagonal = links + _get(n, _EAST, at - 1) + _get(n, _SOUTH, at - pitch)
                _put(n, _DIAGONAL, at, diagonal)
                _put(n, _INVERSE, at, if_below(diagonal, 1e-12, 0, 1 / larger(diagonal, 1e-12)))
                above = coarser_start + y // 2 * coarser_pitch + x // 2
                runs[count, 0], runs[count, 1], runs[count, 2] = at, below, above
                count += 1
        levels[level, _END_RUN] = count


@inlined
def _around(n: Array, row: int, at: int, pitch: int, finest: bool) -> Lanes:
    """The sum over each cell's links. Cells that are no unknowns hold zero, and give nonsense."""
    east, west = _get(n, row, at + 1), _get(n, row, at - 1)
    south, north = _get(n, row, at + pitch), _get(n, row, at - pitch)
    if finest:  # every link is 1, and not reading them saves half of the time
        return (east + west) + (south + north)
    across = _get(n, _EAST, at) * east + _get(n, _EAST, at - 1) * west
    return across + _get(n, _SOUTH, at) * south + _get(n, _SOUTH, at - pitch) * north


@inlined
def _applied(n: Array, row: int, at: int, pitch: int, finest: bool) -> Lanes:
    """The matrix times a row of the numbers."""
    diagonal = _get(n, _DIAGONAL, at)
    return if_below(
        0, diagonal, diagonal * _get(n, row, at) - _around(n, row, at, pitch, finest), 0
    )


@inlined
def _relaxed(n: Array, row: int, at: int, pitch: int, finest: bool, weight: float) -> Lanes:
    pull = _get(n, _RESIDUAL, at) + _around(n, row, at, pitch, finest)
    return (1 - weight) * _get(n, row, at) + weight * _get(n, _INVERSE, at) * pull


@inlined
def _set_residual(n: Array, at: int, residual: Lanes) -> None:
    """With the first step of the cycle that will follow."""
    _put(n, _RESIDUAL, at, residual)
    _put(n, _SCRATCH, at, _STEPS[0] * _get(n, _INVERSE, at) * residual)


@inlined
def _cycle(n: Array, levels: Array, runs: Array) -> tuple[Lanes, Lanes]:
    """Guess at the error from the residual. Returns their product, and the guess's size."""
    for level in range(len(levels)):
        pitch, first, end = (
            levels[level, _PITCH],
            levels[level, _FIRST_RUN],
            levels[level, _END_RUN],
        )
        for i in range(first, end if level else first):
            merged = _merged(n, _SCRATCH, runs[i, 1], levels[level - 1, _PITCH])
            _set_residual(n, runs[i, 0], if_below(0, _get(n, _INVERSE, runs[i, 0]), merged, 0))
        for i in range(first, end):
            _put(
                n,
                _GUESS,
                runs[i, 0],
                _relaxed(n, _SCRATCH, runs[i, 0], pitch, level == 0, _STEPS[1]),
            )
        for i in range(first, end):
            at = runs[i, 0]
            _put(
                n, _SCRATCH, at, _get(n, _RESIDUAL, at) - _applied(n, _GUESS, at, pitch, level == 0)
            )

    product = size = splat(0)
    for level in range(len(levels) - 1, -1, -1):
        pitch, first, end = (
            levels[level, _PITCH],
            levels[level, _FIRST_RUN],
            levels[level, _END_RUN],
        )
        for i in range(first, end if level + 1 < len(levels) else first):
            at = runs[i, 0]
            (coarse,) = load(n, _GUESS * n.shape[1] + runs[i, 2], 1, 2)
            _put(n, _GUESS, at, _get(n, _GUESS, at) + if_below(0, _get(n, _INVERSE, at), coarse, 0))
        for i in range(first, end):
            _put(
                n,
                _SCRATCH,
                runs[i, 0],
                _relaxed(n, _GUESS, runs[i, 0], pitch, level == 0, _STEPS[1]),
            )
        product = size = splat(0)
        for i in range(first, end):
            at = runs[i, 0]
            guess = _relaxed(n, _SCRATCH, at, pitch, level == 0, _STEPS[0])
            _put(n, _GUESS, at, guess)
            product, size = product + guess * _get(n, _RESIDUAL, at), size + guess * guess
    return product, size


def solve(
    n: Array, levels: Array, runs: Array, values: Array, tolerance: float, cycles: Array
) -> None:
    start, pitch, end = levels[0, _START], levels[0, _PITCH], levels[0, _END_RUN]
    lanes, before = np.empty(LANES, np.float32), np.inf
    for i in range(end):
        _put(n, _DIRECTION, runs[i, 0], load(values, runs[i, 0] - start, 1, 1)[0])
    for i in range(end):
        at = runs[i, 0]
        _set_residual(n, at, _get(n, _RESIDUAL, at) - _applied(n, _DIRECTION, at, pitch, True))

    while True:
        products, sizes = _cycle(n, levels, runs)
        product, cycles[0] = _total(products, lanes), cycles[0] + 1
        if _total(sizes, lanes) <= tolerance or product <= 0 or cycles[0] == MOST_ITERATIONS:
            break
        turn, before, curvatures = product / before, product, splat(0)
        for i in range(end):
            at = runs[i, 0]
            _put(n, _DIRECTION, at, _get(n, _GUESS, at) + turn * _get(n, _DIRECTION, at))
        for i in range(end):
            at = runs[i, 0]
            applied = _applied(n, _DIRECTION, at, pitch, True)
            _put(n, _GUESS, at, applied)
            curvatures += applied * _get(n, _DIRECTION, at)
        step = product / _total(curvatures, lanes)
        for i in range(end):
            at = runs[i, 0]
            value = load(values, at - start, 1, 1)[0] + step * _get(n, _DIRECTION, at)
            store(values, at - start, (value,), 1)
            _set_residual(n, at, _get(n, _RESIDUAL, at) - step * _get(n, _GUESS, at))

    for i in range(end):  # the last guess is good, and costs nothing more
        at = runs[i, 0]
        store(values, at - start, (load(values, at - start, 1, 1)[0] + _get(n, _GUESS, at),), 1)
        _put(n, _RESIDUAL, at, splat(0))


_build, _solve = compile_kernel(build, "float32"), compile_kernel(solve, "float32")
