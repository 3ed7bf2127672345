"""Take an Illuminant out of a frame.

With c a pixel and a the local average, the removals of Ebner, "GPU Color Constancy", are

    divide      c / 2a                in linear light
    subtract    c - a + 0.685         on coded values
    shift       c - a + mean(a)       on coded values: perpendicular to grey

and `balance` divides by the light's colour at luminance 1, which preserves brightness,
in the basis that the Illuminant names, and with its tone curve undone.
"""

from dataclasses import replace
from functools import lru_cache, partial
from typing import TYPE_CHECKING

import numpy as np

from ccstream.colour.bases import basis_matrices
from ccstream.colour.tone import MID_GREY
from ccstream.colour.transfer import TRANSFERS, Floats, Transfer
from ccstream.core.frame import Frame
from ccstream.light.gains import balanced, gains_of, tone_curve_of, with_matrix
from ccstream.light.illuminant import Illuminant, bounded

if TYPE_CHECKING:
    from ccstream.kernels.balance import Plan

# Ebner's b - a, from the fit of a log x + b to the gamma curve, as linear light.
_SUBTRACT_GREY = TRANSFERS["srgb"].decode(np.array(0.918031 - 0.233359))
# Dividing by less would lift the noise in a black picture to mid-grey.
_DARKEST_LEVEL = 0.002


def remove_light(frame: Frame, light: Illuminant) -> Frame:
    """The corrected frame. If there is nothing to correct, it is the same frame."""
    plan = plan_for(frame, light)
    if plan is None:
        return frame
    from ccstream.kernels.balance import balance  # numba is slow to import

    codes = (frame.tags.matrix, frame.tags.full_range)
    return replace(frame, planes=balance(frame.planes, frame.layout, codes, plan, frame.interlaced))


def plan_for(frame: Frame, light: Illuminant) -> "Plan | None":
    """None if there is nothing to correct."""
    if light.strength == 0 or frame.layout.family == "grey":
        return None
    if light.field.size == 3 and light.level is None:
        return _global_plan(_Global(light), frame.tags.transfer)
    return _plan(light, frame.tags.transfer)


def kernel_needed(frame: Frame, light: Illuminant) -> object:
    """Equal for two corrections if one kernel serves both."""
    how = (light.removal, _is_plain(light), light.field.size == 3)
    return (frame.layout, frame.tags.transfer, *how)


def with_cast(light: Illuminant) -> Illuminant:
    """A light of this kind that needs removing, so that removing it loads the kernel."""
    return replace(light, field=light.field * (1.1, 1, 0.9), strength=1.0)


class _Global:
    """A global light that equals any other which is removed in the same way."""

    def __init__(self, light: Illuminant) -> None:
        self.light = light
        how = (light.removal, light.basis, light.strength, light.target, light.matrix)
        self._key = (light.field.tobytes(), light.primaries, light.tone_curve, *how)

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Global) and self._key == other._key


@lru_cache(maxsize=4)
def _global_plan(known: _Global, curve: str) -> "Plan | None":
    """A tracked light is often the same from frame to frame, and planning is not free."""
    return _plan(known.light, curve)


def _plan(light: Illuminant, curve: str) -> "Plan | None":
    neutral = np.abs(light.field - light.target).max() < 1e-7 and light.matrix is None
    if light.removal == "balance" and neutral:
        return None
    from ccstream.kernels.balance import Plan

    transfer, unused = TRANSFERS[curve], np.zeros((2, 3, 3))
    level = np.ones(1) if light.level is None else light.level[..., None]
    if light.removal in ("subtract", "shift"):
        average = transfer.encode(bounded(light.field) * level)
        tone = transfer.encode(_SUBTRACT_GREY * np.maximum(light.target, 0))
        if light.removal == "shift":
            tone = tone / tone.mean() * average.mean(-1, keepdims=True)
        offsets = light.strength * (tone - average)
        return Plan("add", "linear", offsets, partial(np.zeros_like, offsets), transfer, unused)

    gains = gains_of(light, transfer)
    if light.removal == "divide":
        gains = gains / (2 * np.maximum(level, _DARKEST_LEVEL)) ** light.strength
    to_basis, back = basis_matrices(light.basis, light.primaries)
    back = with_matrix(back, light)
    whole = (back * gains[0, 0] @ to_basis, gains[0, 0]) if gains.size == 3 else None
    plan = partial(
        Plan,
        slopes=partial(_slopes, light, gains, transfer),
        transfer=transfer,
        whole=whole,
        tone_curve=tone_curve_of(light, transfer),
    )
    if _is_plain(light):
        if transfer.power:  # the curve can be applied to the few gains instead of the many pixels
            return plan("multiply", "linear", transfer.encode(gains), matrices=unused)
        return plan("multiply", curve, gains, matrices=unused)
    if whole:
        return plan("transform", curve, gains, matrices=np.stack([whole[0]] * 2))
    return plan("basis", curve, gains, matrices=np.stack([to_basis, back]))


def _is_plain(light: Illuminant) -> bool:
    """Whether each of the picture's own channels is only scaled."""
    return light.basis == "identity" and light.matrix is None


def _slopes(light: Illuminant, gains: Floats, transfer: Transfer) -> Floats:
    """How the coded change grows with luma, on a mid-grey surface under the light."""
    grey = transfer.encode(MID_GREY * np.maximum(light.field, 0))
    pair = transfer.decode(np.stack([grey, grey + 0.02]))
    corrected = transfer.encode(np.maximum(balanced(pair, light, gains, transfer), 0))
    return (corrected[1] - corrected[0]) / 0.02 - 1
