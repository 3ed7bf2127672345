"""Chapters 2 to 4 of the thesis."""

from pathlib import Path

import numpy as np

from ccstream.calibration import channels, choosing, sharpening
from ccstream.calibration.world import World
from ccstream.colour.transfer import Floats
from tools.reproduce.common import table, thesis_world, triple

TABLE_2_1 = {"cones": ("not legible", 67.6, 97.5), "sharpened": (89.1, 74.7, 97.8)}
EQUATIONS = {
    "perfect": ((2.44, -1.93, 0.11), (-0.63, 1.55, -0.16), (0.08, -0.13, 1.0)),
    "sensor": ((2.46, -1.97, 0.075), (-0.66, 1.58, -0.12), (0.09, -0.14, 1.0)),
    "data": ((2.46, -1.98, 0.10), (-0.58, 1.52, -0.14), (0.07, -0.13, 1.0)),
}
# Section 4.4.4, from the worst to the best. "pairwise" is a basis for each light.
RANKS = (
    "identity",
    "ignorance",
    "calibration",
    "sensor",
    "perfect",
    "three-two",
    "pairwise",
    "3×3",
)


def norms(world: World, basis: Floats) -> list[float]:
    """The share of each sensor's squared norm that is in its interval, in per cent."""
    squares, at = np.square(world.sensors @ basis.T).T, world.wavelengths
    pairs = zip(squares, sharpening.INTERVALS, strict=True)
    return [100 * x[(low <= at) & (at <= high)].sum() / x.sum() for x, (low, high) in pairs]


def fit_error(canonical: Floats, seen: Floats, basis: Floats | None) -> Floats:
    """Equation 2.15, after the best gains in the basis, or without one, the best matrix."""
    if basis is None:
        fitted = seen @ np.linalg.lstsq(seen, canonical)[0]
    else:
        ours, theirs = seen @ basis.T, canonical @ basis.T
        fitted = ours * (ours * theirs).sum(0) / np.square(ours).sum(0) @ np.linalg.inv(basis).T
    return 100 * np.linalg.norm(fitted - canonical, axis=1) / np.linalg.norm(canonical, axis=1)


def section(data: Path) -> str:
    world = thesis_world(data)
    bases = {name: fit() for name, fit in choosing.from_spectra(world).items()}
    ours = {"cones": norms(world, np.eye(3)), "sharpened": norms(world, bases["sensor"])}
    shares = [
        [f"{x}, {who}", *y[x]] for x in ours for who, y in (("ours", ours), ("thesis", TABLE_2_1))
    ]
    rows = []
    for name, printed in EQUATIONS.items():
        scaled = bases[name] / np.linalg.norm(world.sensors @ bases[name].T, axis=0)[:, None]
        rows += [
            [f"`{name}`, ours", *map(triple, scaled)],
            [f"`{name}`, thesis", *map(triple, printed)],
        ]
    canonical, *others = world.colours
    errors = {}
    for name in (*RANKS, "data", "tensor"):
        each = [
            sharpening.data_based(np.array([canonical, x]))
            if name == "pairwise"
            else bases.get(name)
            for x in others
        ]
        errors[name] = np.mean(
            [fit_error(canonical, *pair) for pair in zip(others, each, strict=True)]
        )
    order = sorted(RANKS, key=lambda name: -round(errors[name], 6))
    ranks = [
        [x, errors[x], *((order.index(x) + 1, RANKS.index(x) + 1) if x in RANKS else ("", ""))]
        for x in errors
    ]
    bands = [triple(fit(world)[1], 0) for fit in (channels.maximum_ignorance, channels.calibrated)]
    return f"""## Finlayson, "Coefficient Color Constancy"

These use Vos and Walraven's cones from 400 to 650 nm, CIE daylights for Judd's, and 1,269 Munsell
chips where the thesis has 462.

### Table 2.1: per cent of the squared norm in each interval

{table(["", "580 to 650 nm", "520 to 560 nm", "400 to 480 nm"], shares)}

### Equations 2.30 to 2.32: each new sensor, from the red, green and blue cones

{table(["", "red", "green", "blue"], rows)}

The sensor-based green has a deeper negative lobe than the printed one, and a little more of its
norm in the interval.

### Section 4.4.4: the error that gains leave

This is the mean normalised fitted distance from five lights to D55, in per cent. The thesis gives
only curves and their order, so ranks are compared, from 1 for the worst. `pairwise` is data-based
sharpening with a basis for each light, `data` is the mean of those, and `tensor` is Chong's.

{table(["Basis", "Error", "Our rank", "The thesis's"], ranks, 2)}

The order is the thesis's, but for `perfect` and `three-two`, which change places. The narrow bands of
chapter 4 are at {bands[0]} nm under maximum ignorance, where the thesis has 600,
540, 440, and at {bands[1]} nm by calibration, where it has 610, 530, 450."""
