"""The three gains that remove a light, and what they do to a few colours."""

import numpy as np

from ccstream.colour.bases import basis_matrices
from ccstream.colour.primaries import luminance
from ccstream.colour.tone import MID_GREY, SCurve, through_curve
from ccstream.colour.transfer import Floats, Transfer
from ccstream.light.illuminant import Illuminant, bounded


def tone_curve_of(light: Illuminant, transfer: Transfer) -> SCurve | None:
    """The curve that the gains are applied under, if there is one."""
    if light.tone_curve and transfer.finished and light.removal == "balance":
        return SCurve.of(light.tone_curve)
    return None


def gains_of(light: Illuminant, transfer: Transfer) -> Floats:
    """h×w×3 in the light's basis. They are bounded, and a mid-grey keeps its luminance."""
    to_basis, back = basis_matrices(light.basis, light.primaries)
    seen, wanted = bounded(light.field @ to_basis.T), bounded(to_basis @ light.target)
    gains = (wanted / seen) ** light.strength
    before, after = (luminance(x @ back.T, light.primaries) for x in (seen, seen * gains))
    gains = gains * np.clip(before / after, 0.5, 2)[..., None]
    curve = tone_curve_of(light, transfer)
    if curve is None:
        return gains
    # Under the curve, the gains are those that take a mid-grey where the plain gains take it.
    greys = MID_GREY * np.stack([seen, seen * gains]) @ back.T
    cast, corrected = bounded(through_curve(greys, curve.inverse(), transfer) @ to_basis.T)
    return corrected / cast


def balanced(colours: Floats, light: Illuminant, gains: Floats, transfer: Transfer) -> Floats:
    """Linear RGB after `gains`, without the kernels' rules for highlights and bold colours."""
    to_basis, back = basis_matrices(light.basis, light.primaries)
    curve = tone_curve_of(light, transfer)
    if curve:
        colours = through_curve(colours, curve.inverse(), transfer)
    colours = (colours @ to_basis.T * gains) @ with_matrix(back, light).T
    return through_curve(colours, curve, transfer) if curve else colours


def with_matrix(from_basis: Floats, light: Illuminant) -> Floats:
    """`from_basis`, followed by as much of a profile's colour matrix as the strength asks for."""
    if not light.matrix:
        return from_basis
    whole = np.reshape(light.matrix, (3, 3)) @ from_basis
    return from_basis + light.strength * (whole - from_basis)
