"""Transfer curves on lanes of float32.

Each decodes 0..1 to 0..1 of its peak, and encodes it again; neither goes below zero.
colour/transfer.py has the reference forms.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from ccstream.colour.transfer import HLG_A, HLG_B, HLG_C, PQ_C1, PQ_C2, PQ_C3, PQ_M1, PQ_M2
from ccstream.kernels.jit import inlined
from ccstream.kernels.lanes import (
    Lanes,
    if_below,
    larger,
    smaller,
    splat,
    split_exponent,
    sqrt,
    times_two_to,
)

Curve = Callable[[Lanes], Lanes]


def _fit(
    function: Callable[[Any], Any], low: float, high: float, degree: int, emphasis: float = 0
) -> tuple[np.float32, ...]:
    """Coefficients, highest power first, with the error at x weighted by |x|**emphasis."""
    x = low + (high - low) * (1 - np.cos(np.linspace(0.01, np.pi, 200))) / 2
    fitted = Polynomial.fit(x, function(x), degree, w=np.abs(x) ** emphasis).convert()
    return tuple(np.float32(c) for c in fitted.coef[::-1])


_LOG2_OVER_X = _fit(lambda x: np.log2(1 + x) / x, 0.5**0.5 - 1, 2**0.5 - 1, 7)
_ROUGH_LOG2_OVER_X = _fit(lambda x: np.log2(1 + x) / x, 0.5**0.5 - 1, 2**0.5 - 1, 3, 1)
_EXP2 = _fit(np.exp2, -0.5, 0.5, 5)
_ROUGH_EXP2 = _fit(np.exp2, -0.5, 0.5, 3)
_SRGB_DECODE = _fit(lambda x: ((x + 0.055) / 1.055) ** 2.4, 0.04045, 1, 5, -1.2)
# In s = sqrt(x) the encoding is so nearly straight that a short polynomial is enough.
_SRGB_ENCODE = _fit(lambda s: 1.055 * s ** (2 / 2.4) - 0.055, 0.0031308**0.5, 1, 5)
_BT1886_DECODE = _fit(lambda s: s**0.8, 0, 1, 3, 1.4)  # in sqrt(x), and times x squared
_BT1886_ENCODE = _fit(lambda q: q ** (4 / 2.4 - 1), 0, 1, 4, 1)  # in the fourth root, times it


@inlined
def clamp(x: Lanes, high: Any) -> Lanes:
    return smaller(larger(x, 0), high)


@inlined
def _polynomial(x: Lanes, coefficients: tuple[np.float32, ...]) -> Lanes:
    total = splat(coefficients[0])
    for i in range(1, len(coefficients)):
        total = total * x + coefficients[i]
    return total


@inlined
def _log2(x: Lanes) -> Lanes:
    exponent, fraction = split_exponent(larger(x, 1e-30))
    return exponent + (fraction - 1) * _polynomial(fraction - 1, _LOG2_OVER_X)


@inlined
def log2_roughly(x: Lanes) -> Lanes:
    """Within 0.0002, of a positive x."""
    exponent, fraction = split_exponent(x)
    return exponent + (fraction - 1) * _polynomial(fraction - 1, _ROUGH_LOG2_OVER_X)


@inlined
def exp2(x: Lanes) -> Lanes:
    x = if_below(x, -100, -100, x)  # keeps clear of denormals, which are slow
    whole = (x + 1.5 * 2**23) - 1.5 * 2**23  # float32 has no bits left for the fraction
    return times_two_to(_polynomial(x - whole, _EXP2), whole)


@inlined
def power(x: Lanes, exponent: Any) -> Lanes:
    return exp2(_log2(x) * exponent)


@inlined
def unchanged(x: Lanes) -> Lanes:
    return x


@inlined
def decode_srgb(x: Lanes) -> Lanes:
    return if_below(x, 0.04045, x * (1 / 12.92), power(x * (1 / 1.055) + 0.055 / 1.055, 2.4))


@inlined
def encode_srgb(x: Lanes) -> Lanes:
    return if_below(x, 0.0031308, x * 12.92, 1.055 * power(x, 1 / 2.4) - 0.055)


@inlined
def decode_srgb_roughly(x: Lanes) -> Lanes:
    return if_below(x, 0.04045, x * (1 / 12.92), _polynomial(x, _SRGB_DECODE))


@inlined
def encode_srgb_roughly(x: Lanes) -> Lanes:
    return if_below(x, 0.0031308, x * 12.92, _polynomial(sqrt(x), _SRGB_ENCODE))


@inlined
def decode_bt1886(x: Lanes) -> Lanes:
    return power(x, 2.4)


@inlined
def encode_bt1886(x: Lanes) -> Lanes:
    return power(x, 1 / 2.4)


@inlined
def decode_bt1886_roughly(x: Lanes) -> Lanes:
    return x * x * _polynomial(sqrt(x), _BT1886_DECODE)


@inlined
def encode_bt1886_roughly(x: Lanes) -> Lanes:
    root = sqrt(sqrt(x))
    return root * _polynomial(root, _BT1886_ENCODE)


@inlined
def decode_gamma22(x: Lanes) -> Lanes:
    return power(x, 2.2)


@inlined
def encode_gamma22(x: Lanes) -> Lanes:
    return power(x, 1 / 2.2)


@inlined
def decode_gamma28(x: Lanes) -> Lanes:
    return power(x, 2.8)


@inlined
def encode_gamma28(x: Lanes) -> Lanes:
    return power(x, 1 / 2.8)


_HLG_A = HLG_A * math.log(2)  # for logarithms to base 2


@inlined
def decode_hlg(x: Lanes) -> Lanes:
    upper = (exp2((x - HLG_C) * (1 / _HLG_A)) + HLG_B) * (1 / 12)
    return if_below(x, 0.5, x * x * (1 / 3), upper)


@inlined
def encode_hlg(x: Lanes) -> Lanes:
    return if_below(x, 1 / 12, sqrt(3 * x), _HLG_A * _log2(12 * x - HLG_B) + HLG_C)


@inlined
def decode_hlg_roughly(x: Lanes) -> Lanes:
    exponent = x * (1 / _HLG_A) - (HLG_C / _HLG_A + math.log2(12))
    whole = (exponent + 1.5 * 2**23) - 1.5 * 2**23
    upper = times_two_to(_polynomial(exponent - whole, _ROUGH_EXP2), whole) + HLG_B / 12
    return if_below(x, 0.5, x * x * (1 / 3), upper)


@inlined
def encode_hlg_roughly(x: Lanes) -> Lanes:
    return if_below(x, 1 / 12, sqrt(3 * x), _HLG_A * log2_roughly(12 * x - HLG_B) + HLG_C)


@inlined
def decode_pq(x: Lanes) -> Lanes:
    root = power(x, 1 / PQ_M2)
    return power((root - PQ_C1) / (PQ_C2 - PQ_C3 * root), 1 / PQ_M1)


@inlined
def encode_pq(x: Lanes) -> Lanes:
    root = power(x, PQ_M1)
    return power((PQ_C1 + PQ_C2 * root) / (1 + PQ_C3 * root), PQ_M2)


def curve_for(name: str, dtype: str) -> str:
    """The key of CURVES for samples of this type."""
    return f"{name}_8" if dtype == "uint8" and f"{name}_8" in CURVES else name


# Those ending in _8 are for 8-bit frames: within a quarter of a code, and twice as fast.
CURVES: dict[str, tuple[Curve, Curve]] = {
    "linear": (unchanged, unchanged),
    "gamma22": (decode_gamma22, encode_gamma22),
    "gamma28": (decode_gamma28, encode_gamma28),
    "bt1886": (decode_bt1886, encode_bt1886),
    "bt1886_8": (decode_bt1886_roughly, encode_bt1886_roughly),
    "srgb_8": (decode_srgb_roughly, encode_srgb_roughly),
    "srgb": (decode_srgb, encode_srgb),
    "hlg": (decode_hlg, encode_hlg),
    "hlg_10": (decode_hlg_roughly, encode_hlg_roughly),  # within a twentieth of a 10-bit code
    "pq": (decode_pq, encode_pq),
}
