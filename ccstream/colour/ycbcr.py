"""Between stored codes and R'G'B' in 0..1 (ITU-R BT.601, BT.709 and BT.2020)."""

from functools import cache

import numpy as np

from ccstream.colour.transfer import Floats

# The shares of red and blue in luma.
LUMA_WEIGHTS = {
    "bt601": (0.299, 0.114),
    "bt709": (0.2126, 0.0722),
    "bt2020": (0.2627, 0.0593),
    "smpte240m": (0.212, 0.087),
    "fcc": (0.30, 0.11),
}


@cache
def coding(matrix: str, full_range: bool, depth: int) -> tuple[Floats, Floats]:
    """`(to_rgb, zero)` such that R'G'B' = to_rgb @ (codes - zero).

    `matrix` is a key of LUMA_WEIGHTS, or "rgb" when the codes are R'G'B' already.
    A depth of 32 means floats in 0..1.
    """
    step = 2.0 ** (depth - 8)
    peak = 1.0 if depth == 32 else 2.0**depth - 1
    black, luma_span, chroma_span = (
        (0.0, peak, peak) if full_range or depth == 32 else (16 * step, 219 * step, 224 * step)
    )
    if matrix == "rgb":
        return np.eye(3) / luma_span, np.full(3, black)
    red, blue = LUMA_WEIGHTS[matrix]
    luma = np.array([red, 1 - red - blue, blue])
    to_codes = np.stack(
        [
            luma * luma_span,
            (np.array([0, 0, 1]) - luma) / (2 - 2 * blue) * chroma_span,
            (np.array([1, 0, 0]) - luma) / (2 - 2 * red) * chroma_span,
        ]
    )
    return np.linalg.inv(to_codes), np.array([black, 128 * step, 128 * step])
