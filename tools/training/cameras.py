"""Colour matrices of real cameras, fitted from their spectral sensitivities."""

import warnings
from pathlib import Path

import numpy as np

from ccstream.colour.primaries import rgb_to_xyz
from ccstream.colour.transfer import Floats

WAVELENGTHS = np.arange(400, 701, 10.0)  # nm


def _spectra(path: Path) -> Floats:
    table = np.loadtxt(path, delimiter=",", skiprows=1)
    return np.stack([np.interp(WAVELENGTHS, table[:, 0], column) for column in table.T[1:]])


def camera_matrices(spectra: Path) -> Floats:
    """n×3×3, from white-balanced camera RGB to linear sRGB, best on Munsell chips under D65."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import colour

    daylight = colour.SDS_ILLUMINANTS["D65"][WAVELENGTHS]
    observer = colour.MSDS_CMFS["CIE 1931 2 Degree Standard Observer"][WAVELENGTHS]
    chips = _spectra(spectra / "munsell.csv") * daylight

    def balanced(sensors: Floats) -> Floats:
        return chips @ sensors / (daylight @ sensors)

    truth = balanced(observer @ np.linalg.inv(rgb_to_xyz("bt709")).T)
    matrices = []
    for path in sorted((spectra / "cameras").glob("*.csv")):
        seen = balanced(_spectra(path).T)
        # Fitting differences from green makes each row sum to 1, so that white stays white.
        red, blue = np.linalg.lstsq(seen[:, ::2] - seen[:, 1:2], truth - seen[:, 1:2])[0]
        matrices.append(np.column_stack([red, 1 - red - blue, blue]))
    return np.array(matrices)
