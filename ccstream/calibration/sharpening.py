"""Spectral sharpening, from chapter 2 of Finlayson, "Coefficient Color Constancy".

Each function returns a matrix whose rows make the new red, green and blue from the old.
"""

from itertools import permutations

import numpy as np
import scipy.linalg

from ccstream.calibration.world import World, components
from ccstream.colour.transfer import Floats

INTERVALS = ((580, 650), (520, 560), (400, 480))  # nm


def sensor_based(world: World) -> Floats:
    """Each new sensor has as much of its norm within its interval as it can (section 2.2)."""
    rows = []
    for low, high in INTERVALS:
        inside = world.sensors[(low <= world.wavelengths) & (world.wavelengths <= high)]
        rows.append(scipy.linalg.eigh(inside.T @ inside, world.sensors.T @ world.sensors)[1][:, -1])
    return np.array(rows) * np.sign(np.diag(rows))[:, None]


def data_based(colours: Floats, weights: Floats | None = None) -> Floats:
    """The mean of the bases in which the best map from each light to the first is diagonal.

    `colours` is lights × surfaces × 3 (section 2.3).
    """
    maps = [np.linalg.lstsq(seen, colours[0])[0].T for seen in colours[1:]]
    return np.average([diagonalising(change) for change in maps], 0, weights)


def perfect(world: World) -> Floats:
    """Exact if lights have two dimensions and surfaces three (section 2.6)."""
    first, second = lighting_matrices(world, 2)
    return diagonalising(second @ np.linalg.inv(first))


def lighting_matrices(world: World, count: int) -> Floats:
    """For each basis light, the matrix from a surface's three weights to its colour."""
    lights, surfaces = components(world.lights, count), components(world.surfaces, 3)
    return np.einsum("lw,wk,sw->lks", lights, world.sensors, surfaces)


def diagonalising(change: Floats) -> Floats:
    """A complex pair of eigenvectors gives way to its real and imaginary parts."""
    values, vectors = np.linalg.eig(change.T)
    return tidied(np.where(values.imag < 0, vectors.imag, vectors.real).T)


def tidied(rows: Floats) -> Floats:
    """In the order, and with the signs, that are nearest to the old channels; of length 1."""
    rows = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    order = max(permutations(range(3)), key=lambda x: np.abs(rows[x, range(3)]).prod())
    return rows[list(order)] * np.sign(rows[order, range(3)])[:, None]
