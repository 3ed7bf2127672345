"""Spectral sensitivities, from a table of wavelength, red, green and blue."""

import re

import numpy as np

from ccstream.calibration import log
from ccstream.calibration.sheets import Row, number, numbers_of
from ccstream.calibration.world import WAVELENGTHS
from ccstream.colour.transfer import Floats
from ccstream.core.errors import UsageError

_NEEDED = (430, 650)  # nm that the table must span
_WIDEST_STEP = 25  # nm
_WORST_CONDITION = 100.0
_CHANNELS = [
    re.compile(rf"(?<![a-z])({x})(?![a-z])") for x in ("r|red", "g[rb12]?|green", "b|blue")
]


def sensors_from(rows: list[Row]) -> Floats:
    """Wavelengths × 3, at WAVELENGTHS."""
    names, table = _table(rows)
    if (
        table.shape[1] > 4
        and np.array_equal(np.diff(table[:, 0]), np.ones(len(table) - 1))
        and table[0, 0] < 3
    ):
        names, table = names[1:], table[:, 1:]  # the rows' own numbers
    table = table[np.argsort(table[:, 0])]
    wavelengths = table[:, 0] * next((x for x in (1e9, 1e3) if table[-1, 0] * x < 3000), 1)
    wavelengths = (wavelengths / (10 if wavelengths[0] > 2500 else 1)).round(6)  # from ångströms
    _check_wavelengths(wavelengths)
    fine = WAVELENGTHS[:, None] + np.arange(-2, 3) * (np.diff(wavelengths).mean() < 4)
    curves = np.stack([np.interp(fine, wavelengths, x, 0, 0).mean(1) for x in table.T[1:]], 1)
    return _checked(_in_order(curves, names[1:]))


def _table(rows: list[Row]) -> tuple[list[str], Floats]:
    """The columns' names, if they have any, and the numbers."""
    wide = [row for row in rows if sum(number(cell) is not None for cell in row.cells) > 8]
    if 4 <= len(wide) <= 5:  # it lies on its side
        named = number(wide[1].cells[0]) is None
        return [x.cells[0] for x in wide], np.transpose([numbers_of(x, named) for x in wide])
    data = [i for i, row in enumerate(rows) if sum(number(x) is not None for x in row.cells) >= 3]
    if len(data) < 8 or len(rows[0].cells) < 4:
        raise UsageError(
            "it has no table of wavelength, red, green and blue with 8 rows or more; check it"
        )
    headings = [row.cells for row in rows[: data[0]] if any(row.cells[1:])]
    body = [row for row in rows[data[0] : data[-1] + 1] if row.cells not in headings]
    if len(rows) > data[-1] + 1 and number(rows[data[-1] + 1].cells[0]) is not None:
        body.append(rows[data[-1] + 1])  # a last row that was cut short
    names = [" ".join(column) for column in zip(*headings, strict=True)]
    return names, np.array([numbers_of(row) for row in body])


def _check_wavelengths(wavelengths: Floats) -> None:
    steps = np.diff(wavelengths)
    if wavelengths[0] > _NEEDED[0] or wavelengths[-1] < _NEEDED[1]:
        raise UsageError(
            f"its first column runs from {wavelengths[0]:g} to {wavelengths[-1]:g}; give "
            f"wavelengths there, from {_NEEDED[0]} to {_NEEDED[1]} nm at least"
        )
    if steps.min() == 0:
        raise UsageError(f"it has {wavelengths[steps.argmin()]:g} nm twice; remove one")
    visible = (wavelengths[1:] > _NEEDED[0]) & (wavelengths[:-1] < _NEEDED[1])
    if steps[visible].max() > _WIDEST_STEP:
        raise UsageError(
            f"it has a step of {steps[visible].max():g} nm; give {_WIDEST_STEP} at most"
        )


def _in_order(curves: Floats, names: list[str]) -> Floats:
    """By the columns' names, where two greens are averaged; else by where the curves lie."""
    columns = [[i for i, x in enumerate(names) if word.search(x.lower())] for word in _CHANNELS]
    if all(columns) and sum(map(len, columns)) == len({i for found in columns for i in found}):
        return np.stack([curves[:, found].mean(1) for found in columns], 1)
    if curves.shape[1] != 3:
        raise UsageError(f"it has {curves.shape[1]} curves; keep three, or head them R, G and B")
    order = np.argsort(-_centres(curves), kind="stable")
    if order.tolist() != [0, 1, 2]:
        log.info(f"by where they peak, red, green and blue are the curves {(order + 1).tolist()}")
    return curves[:, order]


def _centres(curves: Floats) -> Floats:
    return WAVELENGTHS @ curves**2 / (np.square(curves).sum(0) + 1e-300)


def _checked(curves: Floats) -> Floats:
    for name, curve in zip(("red", "green", "blue"), curves.T, strict=True):
        if curve.sum() <= 1e-3 * np.abs(curves).sum(0).max():
            raise UsageError(
                f"its {name} curve is zero or negative; give linear values, not logarithms"
            )
    if np.linalg.cond(curves / np.linalg.norm(curves, axis=0)) > _WORST_CONDITION:
        raise UsageError("its curves are degenerate: one is a mix of the others; check the columns")
    if (np.diff(_centres(curves)) >= 0).any():
        raise UsageError("its red, green and blue do not peak in that order; check the headings")
    return curves
