"""A correction as a short series in the stored codes, with no transfer curve to compute.

Let light be (x + a)**g of the coded value x, and z = (x + a) / w, where w is the colour that
the correction makes white. Each corrected channel is then a weighted power mean of z:

    x' + a = (sum_j N_j z_j**g) ** (1 / g),   where the weights N sum to 1
           = mean + (g - 1) / 2 * variance / mean + terms of third order in z's spread

The mean is linear in the codes, and the variance is a quadratic form in z's two differences.
"""

import numpy as np

from ccstream.colour.gamut import GAMUT_KNEE, HIGHLIGHT_BAND
from ccstream.colour.transfer import PowerLaw
from ccstream.kernels.jit import Array, inlined
from ccstream.kernels.lanes import Lanes, any_above, larger, smaller, splat

_TOLERANCE = 0.7 / 255  # of the full range, for the terms left out
_WIDEST = 0.65  # (max - min) / min of z, beyond which the bound on those terms fails
NO_SERIES = np.zeros((0, 4), np.float32)

# The rows of a series. Each of the first five groups has a row for each channel.
_Z, _LINEAR, _VARIANCE, _MEAN, _TO_CODES, _LIMITS, _HIGHEST, _ERROR = 0, 3, 6, 9, 12, 15, 16, 17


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
    series = np.zeros((_ERROR + 1, 4))
    series[_Z : _Z + 3] = to_z
    series[_LINEAR : _LINEAR + 3] = to_codes @ (weights @ to_z - (0, 0, 0, a))
    series[_LINEAR : _LINEAR + 3, 3] += zero
    red, blue = weights[:, 0], weights[:, 2]
    variance = np.column_stack([red * (1 - red), -2 * red * blue, blue * (1 - blue)])
    series[_VARIANCE : _VARIANCE + 3, :3] = (g - 1) / 2 * variance
    series[_MEAN : _MEAN + 3, :2] = np.column_stack([red, blue])
    series[_TO_CODES : _TO_CODES + 3, :3] = to_codes

    # What `within_reach` needs to bound the terms left out, and the error of giving a block's
    # second term to all of its pixels.
    own = weights.diagonal()
    crosstalk = np.abs(weights).sum(1) - np.abs(own)
    per_channel = abs(g - 1) / 2 * crosstalk * (1 + crosstalk)
    scale = float((np.abs(to_codes) @ per_channel).max() * to_rgb[0, 0])
    third = abs(g - 2) / 3 + float(crosstalk.max())
    per_code = to_z[:, 0]
    series[_ERROR, :3] = scale / _TOLERANCE, 2 * np.ptp(per_code) / per_code.max(), third

    # Where it holds: clear of the curve's toe, the gamut's knee, the highlights and the clamps.
    against = np.maximum(-weights, 0).sum(1) + 1e-9
    room = np.maximum(own - GAMUT_KNEE * gains * light, 0)
    widest = min(float((room / against).min()) ** (1 / g) - 1, _WIDEST)
    if widest <= 0:
        return NO_SERIES
    # How far above and below its z a result may lie, as a share of z.
    spanned = (1 + widest) ** g
    helping = crosstalk - against
    above = (1 + helping * (spanned - 1) + against * (1 - 1 / spanned)) ** (1 / g)
    below = np.maximum(1 - against * (spanned - 1) - helping * (1 - 1 / spanned), 1e-9) ** (1 / g)
    lowest = max((law.start + a) / np.minimum(w, below))
    unprotected = (clipped - HIGHLIGHT_BAND + a) / w
    # No channel is raised by more than the brightest has left before it clips.
    rise = np.maximum(above - w, 0)
    reach = (clipped + a) / np.maximum(w + rise, 1e-9)
    unrestrained = np.minimum(reach, (clipped + a - (rise * reach).max()) / w)
    highest = np.minimum(
        np.minimum(unprotected, unrestrained), (law.end + a) / np.maximum(w, above)
    )
    series[_HIGHEST, :3] = highest
    # A pixel is at most 3/4 of its block's range from the block's mean.
    series[_LIMITS, :3] = lowest + 1e-4, widest, 0.75 * per_code.max()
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
    reach = luma_range * series[_LIMITS, 2]
    spread = (most - least) / least
    error = series[_ERROR, 2] * (most - least) * spread + reach * (series[_ERROR, 1] + spread)
    worst = larger(error * spread * series[_ERROR, 0] - 1, 0)
    worst = larger(worst, series[_LIMITS, 0] + reach - least)
    worst = larger(worst, r + reach - series[_HIGHEST, 0])
    worst = larger(worst, g + reach - series[_HIGHEST, 1])
    worst = larger(worst, b + reach - series[_HIGHEST, 2])
    return not any_above(larger(worst, spread - series[_LIMITS, 1]), 0)


@inlined
def _dot(series: Array, row: int, x: tuple[Lanes, Lanes, Lanes]) -> Lanes:
    return series[row, 0] * x[0] + series[row, 1] * x[1] + series[row, 2] * x[2]


@inlined
def _bend(series: Array, channel: int, green: Lanes, red: Lanes, blue: Lanes) -> Lanes:
    """The series' second term, given z's green and how far red and blue lie from it."""
    mean = green + series[_MEAN + channel, 0] * red + series[_MEAN + channel, 1] * blue
    return _dot(series, _VARIANCE + channel, (red * red, red * blue, blue * blue)) / mean


@inlined
def apply_series(series: Array, y: Lanes, u: Lanes, v: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The gain and offset for each block's luma codes, and its new chroma."""
    r, g, b = _z(series, y, u, v)
    r, b = r - g, b - g
    bends = (_bend(series, 0, g, r, b), _bend(series, 1, g, r, b), _bend(series, 2, g, r, b))
    offset = series[_LINEAR, 3] + series[_LINEAR, 1] * u + series[_LINEAR, 2] * v
    return (
        splat(series[_LINEAR, 0]),
        offset + _dot(series, _TO_CODES, bends),
        _affine(series, _LINEAR + 1, y, u, v) + _dot(series, _TO_CODES + 1, bends),
        _affine(series, _LINEAR + 2, y, u, v) + _dot(series, _TO_CODES + 2, bends),
    )
