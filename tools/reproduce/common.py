"""Measured spectra, and Markdown tables."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from ccstream.calibration import world as spectra
from ccstream.calibration.world import World
from ccstream.colour.transfer import Floats

THESIS_WAVELENGTHS = np.arange(400, 651, 10.0)  # nm
SFU_TEST_LIGHTS = slice(78, 89)  # the eleven of the SFU image set; the first eight are smooth


def load(data: Path, name: str, wavelengths: Floats = spectra.WAVELENGTHS) -> Floats:
    """One row for each spectrum."""
    table = np.loadtxt(data / "spectra" / f"{name}.csv", delimiter=",", skiprows=1, comments=None)
    return np.array([np.interp(wavelengths, table[:, 0], column) for column in table.T[1:]])


def thesis_world(data: Path) -> World:
    """Vos and Walraven's cones at unit norm and Munsell chips, under D55, A and four daylights."""
    at = THESIS_WAVELENGTHS
    days = [spectra.daylight(kelvin, at) for kelvin in (5500, 4800, 6500, 7500, 10000)]
    lights = np.vstack([days, spectra.named_lights(("A",), at)])
    return World(
        spectra.unit(load(data, "cones-vos-walraven", at)).T, load(data, "munsell", at), lights, at
    )


def table(heads: Sequence[str], rows: Iterable[Sequence[object]], decimals: int = 1) -> str:
    def line(cells: Sequence[object]) -> str:
        texts = (
            f"{x:.{decimals}f}" if isinstance(x, float | np.floating) else str(x) for x in cells
        )
        return f"| {' | '.join(texts)} |".replace("|  |", "| |", 1)

    return "\n".join([line(heads), "|---|" + "--:|" * (len(heads) - 1), *map(line, rows)])


def triple(values: Iterable[float], decimals: int = 2) -> str:
    return ", ".join(f"{x:.{decimals}f}" for x in values)
