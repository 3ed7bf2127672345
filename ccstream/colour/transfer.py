"""Transfer curves between coded values in 0..1 and linear light, where diffuse white is 1.

sRGB is IEC 61966-2-1, BT.1886 has its black at zero, and HLG (scene light) and PQ are
ITU-R BT.2100 with the reference whites of ITU-R BT.2408.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]

HLG_A = 0.17883277
HLG_B = 1 - 4 * HLG_A
HLG_C = 0.5 - HLG_A * math.log(4 * HLG_A)
HLG_WHITE = (math.exp((0.75 - HLG_C) / HLG_A) + HLG_B) / 12  # scene light at a 75% signal

PQ_M1, PQ_M2 = 2610 / 16384, 2523 / 32
PQ_C1, PQ_C2, PQ_C3 = 3424 / 4096, 2413 / 128, 2392 / 128
PQ_WHITE = 203 / 10000  # of the curve's peak, both in cd/m²


@dataclass(frozen=True)
class PowerLaw:
    """Light is proportional to (x + offset)**exponent, for coded x from `start` to `end`."""

    exponent: float
    offset: float = 0.0
    start: float = 0.0
    end: float = 1.0


@dataclass(frozen=True)
class Transfer:
    """A curve and its inverse, for values that are not negative."""

    decode: Callable[[Floats], Floats]
    encode: Callable[[Floats], Floats]
    law: PowerLaw | None = None  # where the curve has one
    # Coded levels. Below `black` colour is codec noise. From `clipped` up a channel has
    # probably hit the sensor's limit: it is short of 1 because codecs ripple flat whites.
    black: float = 0.02
    clipped: float = 0.98
    finished: bool = True  # False for linear data and HDR, which no camera's tone curve has bent

    @property
    def power(self) -> float | None:
        """The exponent, if the whole curve is a pure power. Gains then commute with it."""
        return self.law.exponent if self.law and self.law == PowerLaw(self.law.exponent) else None


def _power(exponent: float) -> Transfer:
    return Transfer(lambda x: x**exponent, lambda x: x ** (1 / exponent), PowerLaw(exponent))


def _decode_srgb(x: Floats) -> Floats:
    return np.where(x <= 0.04045, x / 12.92, ((x + 0.055) / 1.055) ** 2.4)


def _encode_srgb(x: Floats) -> Floats:
    return np.where(x <= 0.0031308, x * 12.92, 1.055 * x ** (1 / 2.4) - 0.055)


def _decode_hlg(x: Floats) -> Floats:
    return np.where(x <= 0.5, x * x / 3, (np.exp((x - HLG_C) / HLG_A) + HLG_B) / 12) / HLG_WHITE


def _encode_hlg(x: Floats) -> Floats:
    scene = 12 * HLG_WHITE * x
    upper = HLG_A * np.log(np.maximum(scene, 1) - HLG_B) + HLG_C
    return np.where(scene <= 1, np.sqrt(scene) / 2, upper)


def _decode_pq(x: Floats) -> Floats:
    root = x ** (1 / PQ_M2)
    return (np.maximum(root - PQ_C1, 0) / (PQ_C2 - PQ_C3 * root)) ** (1 / PQ_M1) / PQ_WHITE


def _encode_pq(x: Floats) -> Floats:
    root = (x * PQ_WHITE) ** PQ_M1
    return ((PQ_C1 + PQ_C2 * root) / (1 + PQ_C3 * root)) ** PQ_M2


TRANSFERS = {
    "srgb": Transfer(_decode_srgb, _encode_srgb, PowerLaw(2.4, 0.055, start=0.04045)),
    "bt1886": _power(2.4),
    "gamma22": _power(2.2),
    "gamma28": _power(2.8),
    "linear": replace(_power(1.0), black=0.0005, finished=False),
    "hlg": Transfer(_decode_hlg, _encode_hlg, PowerLaw(2, end=0.5), finished=False),
    # PQ footage clips where it was mastered, most often at 1,000 cd/m², which is code 0.752.
    "pq": Transfer(_decode_pq, _encode_pq, clipped=0.745, finished=False),
}
