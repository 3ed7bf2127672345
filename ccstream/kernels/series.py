"""A correction as a short series in the stored codes, with no transfer curve to compute.

Let light be (x + a)**g of the coded value x, and z = (x + a) / w, where w is the colour that
the correction makes white. Each corrected channel is then a weighted power mean of z:

    x' + a = (sum_j N_j z_j**g) ** (1 / g),   where the weights N sum to 1
           = mean + (g - 1) / 2 * variance / mean + terms of third order in z's spread

The mean is linear in the codes, and the variance is a quadratic form in z's two differences.
"""

import numpy as np

from ccstream.colour.gamut import GAMUT_KNEE, HIGHLIGHT_SLOPE
from ccstream.colour.transfer import PowerLaw
from ccstream.kernels.jit import Array, inlined
from ccstream.kernels.lanes import Lanes, any_above, larger, smaller, splat

_TOLERANCE = 0.7 / 255  # of the full range, for the terms left out
_WIDEST = 0.8  # (max - min) / min of z, beyond which the bound on those terms fails
NO_SERIES = np.zeros((0, 4), np.float32)

# The rows of a series. Each of the first three groups has a row for each channel.
_Z, _LINEAR, _QUADRATIC, _LIMITS, _ERROR = 0, 3, 6, 9, 10


def make_series(
    matrix: Array, gains: Array, law: PowerLaw, clipped: float, to_rgb: Array, zero: Array
) -> Array:
    """For the linear-light `matrix` made of `gains`, on codes as colour.ycbcr describes them."""
    g, a = law.exponent, law.offset
    light = np.linalg.solve(matrix, np.ones(3))
    if light.min() <= 0.01:
        return NO_SERIES
    w, weights = light ** (1 / g), matrix * light
    to_z = np.column_stack([to_rgb, a - to_rgb @ zero]) / w[:, None]
    to_codes = np.linalg.inv(to_rgb)
    series = np.zeros((11, 4))
    series[_Z : _Z + 3] = to_z
    series[_LINEAR : _LINEAR + 3] = to_codes @ (weights @ to_z - (0, 0, 0, a))
    series[_LINEAR : _LINEAR + 3, 3] += zero
    red, blue = weights[:, 0], weights[:, 2]
    variance = np.column_stack([red * (1 - red), -2 * red * blue, blue * (1 - blue)])
    series[_QUADRATIC : _QUADRATIC + 3, :3] = (g - 1) / 2 * to_codes @ variance

    # Where it holds: clear of the curve's toe, the gamut's knee, the highlights and the clamps.
    own = weights.diagonal()
    crosstalk = np.abs(weights).sum(1) - np.abs(own)
    against = np.maximum(-weights, 0).sum(1) + 1e-9
    room = np.maximum(own - GAMUT_KNEE * gains * light, 0)
    widest = min(float((room / against).min()) ** (1 / g) - 1, _WIDEST)
    stray = 1.5 * crosstalk * widest  # how far a result may lie from its z, as a share
    if widest <= 0 or stray.max() > 0.6:
        return NO_SERIES
    lowest = max((law.start + a) / np.minimum(w, 1 - stray))
    slope = HIGHLIGHT_SLOPE
    unprotected = (slope - 1) * (clipped + a) / np.maximum(slope * w - 1 + stray, 1e-9)
    unrestrained = (clipped + a) / (w.max() + max((1 + stray - w).max(), 0))
    highest = min(unprotected.min(), unrestrained, (law.end + a) / np.maximum(w, 1 + stray).max())
    per_code = to_z[:, 0]
    # A pixel is at most 3/4 of its block's range from the block's mean.
    series[_LIMITS] = lowest + 1e-4, highest, widest, 0.75 * per_code.max()
    scale = abs(g - 1) / 2 * float((crosstalk * (1 + crosstalk)).max())
    series[_ERROR, :2] = scale / _TOLERANCE, 2 * np.ptp(per_code) / per_code.max()
    return series.astype(np.float32)


@inlined
def _affine(series: Array, row: int, y: Lanes, u: Lanes, v: Lanes) -> Lanes:
    return series[row, 3] + series[row, 1] * u + series[row, 2] * v + series[row, 0] * y


@inlined
def _z(series: Array, y: Lanes, u: Lanes, v: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    return (
        _affine(series, _Z, y, u, v),
        _affine(series, _Z + 1, y, u, v),
        _affine(series, _Z + 2, y, u, v),
    )


@inlined
def within_reach(series: Array, y: Lanes, u: Lanes, v: Lanes, luma_range: Lanes) -> bool:
    """Whether the series holds for all of these blocks, given their mean luma."""
    r, g, b = _z(series, y, u, v)
    least = larger(smaller(smaller(larger(r, 0), g), b), 1e-6)
    most = larger(larger(larger(r, 0), g), b)
    reach = luma_range * series[_LIMITS, 3]
    spread = (most - least) / least
    error = spread * ((most - least) * spread + reach * (series[_ERROR, 1] + spread))
    worst = larger(error * series[_ERROR, 0] - 1, 0)
    worst = larger(worst, series[_LIMITS, 0] + reach - least)
    worst = larger(worst, most + reach - series[_LIMITS, 1])
    return not any_above(larger(worst, spread - series[_LIMITS, 2]), 0)


@inlined
def _bent(series: Array, channel: int, start: Lanes, terms: tuple[Lanes, Lanes, Lanes]) -> Lanes:
    row = _QUADRATIC + channel
    return start + series[row, 0] * terms[0] + series[row, 1] * terms[1] + series[row, 2] * terms[2]


@inlined
def apply_series(series: Array, y: Lanes, u: Lanes, v: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The gain and offset for each block's luma codes, and its new chroma."""
    r, g, b = _z(series, y, u, v)
    red, blue, over_mean = r - g, b - g, 3 / (r + g + b)
    terms = (red * over_mean * red, red * over_mean * blue, blue * over_mean * blue)
    offset = series[_LINEAR, 3] + series[_LINEAR, 1] * u + series[_LINEAR, 2] * v
    return (
        splat(series[_LINEAR, 0]),
        _bent(series, 0, offset, terms),
        _bent(series, 1, _affine(series, _LINEAR + 1, y, u, v), terms),
        _bent(series, 2, _affine(series, _LINEAR + 2, y, u, v), terms),
    )
