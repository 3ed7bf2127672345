"""Fit a basis by any of the papers' methods, or find the one that does best."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ccstream.calibration import channels, sharpening
from ccstream.calibration.chong import fit_b
from ccstream.calibration.colour_matrix import balanced, differences, fit_matrix
from ccstream.calibration.three_two import three_two
from ccstream.calibration.world import World
from ccstream.colour.transfer import Floats
from ccstream.core.errors import UsageError
from ccstream.light.illuminant import WEAKEST_CHANNEL

Methods = Mapping[str, Callable[[], Floats]]
_WORST_CONDITION = 20.0  # beyond it, gains in that basis would amplify noise
# Of a basis's off-diagonal terms. A raw sensor's white is far from equal in its three channels,
# and equal channels, which the gains aim for, can lie outside a sharp basis.
_SHARES = (1.0, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4)


class Fit(NamedTuple):
    method: str
    basis: Floats
    matrix: Floats

    def corrected(self, colours: Floats, whites: Floats) -> Floats:
        return balanced(colours, whites, self.basis) @ self.matrix.T


def from_colours(colours: Floats, weights: Floats | None = None) -> Methods:
    """The methods that need only lights × surfaces × 3."""
    return {
        "identity": lambda: np.eye(3),
        "data": lambda: sharpening.data_based(colours, weights),
        "tensor": lambda: fit_b(colours)[0],
    }


def from_spectra(world: World) -> Methods:
    return {
        **from_colours(world.colours),
        "sensor": lambda: sharpening.sensor_based(world),
        "perfect": lambda: sharpening.perfect(world),
        "three-two": lambda: three_two(world),
        "ignorance": lambda: channels.maximum_ignorance(world)[0],
        "calibration": lambda: channels.calibrated(world)[0],
    }


def best_fit(
    methods: Methods,
    wanted: str | None,
    colours: Floats,
    whites: Floats,
    truth: Floats,
    scale: Floats,
) -> Fit:
    """The methods work on channels times `scale`; all else is in the camera's own."""
    if wanted is not None and wanted not in methods:
        raise UsageError(
            f"the basis {wanted} needs spectral sensitivities; choose {' or '.join(methods)}"
        )
    fits = []
    for name in [wanted] if wanted else methods:
        with suppress(np.linalg.LinAlgError):
            sharpest = methods[name]()
            for share in _SHARES:
                rows = sharpest * np.where(np.eye(3), 1, share)
                basis = rows * scale
                if _is_usable(rows, basis, whites) and (wanted or _keeps_light(basis, colours)):
                    basis /= basis.sum(1, keepdims=True)
                    matrix = fit_matrix(balanced(colours, whites, basis), truth)
                    softened = f", softened to {share:.0%}" * (share < 1)
                    fits.append(Fit(name + softened, basis, matrix))
                    break
    if not fits:
        raise UsageError(f"the basis {wanted} is degenerate for this camera; leave out --basis")
    return min(fits, key=lambda fit: differences(fit.corrected(colours, whites), truth).mean())


def _is_usable(rows: Floats, basis: Floats, whites: Floats) -> bool:
    """Every light must be positive in it, and so must the white that the gains aim for."""
    lights = np.vstack([whites, np.ones(3)])
    positive = (lights @ basis.T > 0.05 * (lights @ np.abs(basis).T)).all()
    if not (positive and np.linalg.cond(sharpening.tidied(rows)) < _WORST_CONDITION):
        return False
    usual = whites[whites.min(1) > 3 * WEAKEST_CHANNEL * whites.max(1)]
    seen = usual @ basis.T / basis.sum(1)
    return bool((seen.min(1) > WEAKEST_CHANNEL * seen.max(1)).all())  # or their gains are cut


def _keeps_light(basis: Floats, colours: Floats) -> bool:
    """Logarithms and gamuts need the surfaces to stay clear of zero in every channel."""
    return bool((colours @ basis.T > 0.1 * colours * np.diag(basis)).all())
