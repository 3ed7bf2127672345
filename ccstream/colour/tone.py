"""The tone curve of a finished picture: an S on its coded values, with a toe and a long shoulder.

A camera applies this curve after its white balance, so a wrong balance is three gains only once
the curve is undone. One number, `tone_curve`, says how strong it is: 0 is no curve, about 0.5 is
a typical camera's, and 1 is a very contrasty one. The S is v / sqrt(1 + bend × v²), which has
an inverse of the same form.
"""

from typing import NamedTuple

import numpy as np

from ccstream.colour.transfer import Floats, Transfer

MID_GREY = 0.18  # linear light
STEEPEST_AT = 0.35  # the coded value, before the curve, at which it adds the most contrast
STRONGEST_BEND = 2.5  # at a `tone_curve` of 1, where the slope at white is a quarter


class SCurve(NamedTuple):
    """y = level + slope × d / sqrt(1 + bend × d²), where d = x - centre. It keeps 0 and 1."""

    centre: float
    level: float
    slope: float
    bend: float

    @classmethod
    def of(cls, tone_curve: float) -> "SCurve":
        bend = STRONGEST_BEND * tone_curve / (1 - STEEPEST_AT) ** 2
        black, white = (d / (1 + bend * d * d) ** 0.5 for d in (-STEEPEST_AT, 1 - STEEPEST_AT))
        return cls(STEEPEST_AT, -black / (white - black), 1 / (white - black), bend)

    def inverse(self) -> "SCurve":
        return SCurve(self.level, self.centre, 1 / self.slope, -self.bend / self.slope**2)

    def __call__(self, coded: Floats) -> Floats:
        offset = coded - self.centre
        curved = self.level + self.slope * offset / (1 + self.bend * offset * offset) ** 0.5
        return curved.clip(0, 1)


def through_curve(light: Floats, curve: SCurve, transfer: Transfer) -> Floats:
    """Linear light, with `curve` applied to its coded values. What lies beyond 0..1 is kept."""
    inside = np.clip(light, 0, 1)
    return transfer.decode(curve(transfer.encode(inside))) + (light - inside)
