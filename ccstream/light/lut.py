"""One correction as a 3-D lookup table, in Adobe's .cube format."""

import numpy as np

from ccstream.core.frame import Array, Frame
from ccstream.light.illuminant import Illuminant
from ccstream.light.removal import remove_light

SIZE = 65  # the largest that editors commonly take


def make_table(light: Illuminant, transfer: str) -> tuple[Array, float]:
    """SIZE×SIZE×SIZE×3 coded values by blue, green and red, and its worst error in 8-bit codes."""
    steps = np.linspace(0, 1, 2 * SIZE - 1, dtype=np.float32)
    blue, green, red = np.meshgrid(steps, steps, steps, indexing="ij")
    colours = np.stack([red, green, blue], -1)
    frame = Frame.from_array(
        colours.reshape(3 * len(steps), -1, 3),
        transfer=transfer,
        primaries=light.primaries,
        copy=False,
    )
    exact = remove_light(frame, light).planes[0].reshape(colours.shape)
    table = exact[::2, ::2, ::2]
    # Interpolation cuts the corners at the highlights. Leaning each entry towards what its
    # cells miss shares that error between the two sides, which halves the worst of it.
    for _ in range(2):
        missed = exact - _interpolated(table)
        highest, lowest = (_around(missed, pick) for pick in (np.maximum, np.minimum))
        table = np.clip(table + (highest + lowest) / 2, 0, 1)
    table = np.minimum(table + 0.5 / 255, 1)  # FFmpeg's lut3d rounds down
    table[0, 0, 0], table[-1, -1, -1] = exact[0, 0, 0], exact[-1, -1, -1]  # black and white
    return table, 255 * float(np.abs(exact - _interpolated(table)).max())


def _interpolated(table: Array) -> Array:
    """At the entries and half way between them. Tetrahedra, as players use, share the diagonal."""
    low, high = np.arange(2 * SIZE - 1) // 2, np.arange(1, 2 * SIZE) // 2
    return (table[np.ix_(low, low, low)] + table[np.ix_(high, high, high)]) / 2


def _around(values: Array, pick: np.ufunc) -> Array:
    """The extreme of the values within half a step of each entry."""
    centres = np.arange(0, 2 * SIZE - 1, 2)
    for axis in range(3):
        values = pick.reduce(
            [values.take(centres + step, axis, mode="clip") for step in (-1, 0, 1)]
        )
    return values


def cube_file(light: Illuminant, transfer: str) -> tuple[bytes, float]:
    """The file, and the table's worst error."""
    header = f'TITLE "ccstream {light.mired:+.0f} mired"\nLUT_3D_SIZE {SIZE}\n'
    header += f"# For the {transfer} curve and {light.primaries} primaries\n"
    table, error = make_table(light, transfer)
    return (header + "%.5f %.5f %.5f\n" * SIZE**3 % tuple(table.ravel().tolist())).encode(), error
