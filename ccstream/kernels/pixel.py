"""What happens to one pixel: a correction in coded RGB, with its highlights kept neutral."""

from collections.abc import Callable

from ccstream.colour.gamut import GAMUT_KNEE, HIGHLIGHT_BAND
from ccstream.kernels.curves import Curve, clamp
from ccstream.kernels.jit import Array, inlined
from ccstream.kernels.lanes import Lanes, any_above, if_below, larger, magnitude, smaller, sqrt

Rgb = tuple[Lanes, Lanes, Lanes]
# From a coded pixel, its amounts from the grid, and two 3×3 matrices.
Operation = Callable[[Rgb, Rgb, Array, Curve, Curve], Rgb]


@inlined
def multiply(rgb: Rgb, gains: Rgb, matrices: Array, decode: Curve, encode: Curve) -> Rgb:
    return (
        encode(smaller(decode(rgb[0]) * gains[0], 1)),
        encode(smaller(decode(rgb[1]) * gains[1], 1)),
        encode(smaller(decode(rgb[2]) * gains[2], 1)),
    )


@inlined
def add(rgb: Rgb, offsets: Rgb, matrices: Array, decode: Curve, encode: Curve) -> Rgb:
    return (
        clamp(rgb[0] + offsets[0], 1),
        clamp(rgb[1] + offsets[1], 1),
        clamp(rgb[2] + offsets[2], 1),
    )


@inlined
def _transform(m: Array, k: int, x: Rgb) -> Rgb:
    return (
        m[k, 0, 0] * x[0] + m[k, 0, 1] * x[1] + m[k, 0, 2] * x[2],
        m[k, 1, 0] * x[0] + m[k, 1, 1] * x[1] + m[k, 1, 2] * x[2],
        m[k, 2, 0] * x[0] + m[k, 2, 1] * x[1] + m[k, 2, 2] * x[2],
    )


@inlined
def _ease(value: Lanes, knee: Lanes) -> Lanes:
    """Below `knee`, approach zero smoothly. Cutting off there would posterise bold colours."""
    return if_below(value, knee, knee * knee / (2 * knee - value), value)


@inlined
def _into_gamut(new: Rgb, old: Rgb, gains: Rgb, encode: Curve) -> Rgb:
    r, g, b = new
    knees = (
        GAMUT_KNEE * gains[0] * old[0],
        GAMUT_KNEE * gains[1] * old[1],
        GAMUT_KNEE * gains[2] * old[2],
    )
    if any_above(larger(larger(larger(knees[0] - r, 0), knees[1] - g), knees[2] - b), 0):
        r, g, b = _ease(r, knees[0]), _ease(g, knees[1]), _ease(b, knees[2])
    return encode(smaller(r, 1)), encode(smaller(g, 1)), encode(smaller(b, 1))


@inlined
def transform(rgb: Rgb, gains: Rgb, matrices: Array, decode: Curve, encode: Curve) -> Rgb:
    """For one light: the first matrix has the gains and their basis folded into it."""
    linear = (decode(rgb[0]), decode(rgb[1]), decode(rgb[2]))
    return _into_gamut(_transform(matrices, 0, linear), linear, gains, encode)


@inlined
def multiply_in_basis(rgb: Rgb, gains: Rgb, matrices: Array, decode: Curve, encode: Curve) -> Rgb:
    """The matrices go to the basis and back."""
    linear = (decode(rgb[0]), decode(rgb[1]), decode(rgb[2]))
    x = _transform(matrices, 0, linear)
    new = _transform(matrices, 1, (x[0] * gains[0], x[1] * gains[1], x[2] * gains[2]))
    return _into_gamut(new, linear, gains, encode)


OPERATIONS: dict[str, Operation] = {
    "multiply": multiply,
    "add": add,
    "transform": transform,
    "basis": multiply_in_basis,
}


@inlined
def _bent(coded: Lanes, tone: Array, row: int) -> Lanes:
    centre, level, slope, bend = tone[row, 0], tone[row, 1], tone[row, 2], tone[row, 3]
    offset = coded - centre
    return clamp(level + slope * offset / sqrt(1 + bend * offset * offset), 1)


@inlined
def _s_curve(rgb: Rgb, tone: Array, row: int) -> Rgb:
    """As SCurve in colour/tone.py."""
    return _bent(rgb[0], tone, row), _bent(rgb[1], tone, row), _bent(rgb[2], tone, row)


@inlined
def _restrain(before: Rgb, after: Rgb, clipped: float) -> Rgb:
    """Near clipping, no channel is raised past the middle one.

    Cameras squeeze their highlights, which thus have less cast than the mid-tones; corrected
    in full, a pale sky under a blue cast would turn pink.
    """
    middle = larger(smaller(after[0], after[1]), smaller(larger(after[0], after[1]), after[2]))
    slack = larger(clipped - larger(larger(before[0], before[1]), before[2]), 0)
    return (
        smaller(after[0], larger(before[0], middle) + slack),
        smaller(after[1], larger(before[1], middle) + slack),
        smaller(after[2], larger(before[2], middle) + slack),
    )


@inlined
def _protect(before: Lanes, after: Lanes, brightest: Lanes, clipped: float) -> Lanes:
    """A clipped channel's true value is unknown but high, so lowering it would invent a colour.

    It is held up to the brightest corrected channel, which can only move a pixel towards grey.
    """
    near = clamp((before - clipped) * (1 / HIGHLIGHT_BAND) + 1, 1)
    return after + near * near * (3 - 2 * near) * larger(smaller(before, brightest) - after, 0)


@inlined
def change_of(
    rgb: Rgb,
    amounts: Rgb,
    matrices: Array,
    tone: Array,
    clipped: float,
    operation: Operation,
    decode: Curve,
    encode: Curve,
) -> Rgb:
    """What to add to a coded pixel.

    A change, rather than a result, lets whatever lies outside 0..1 (super-whites, and the
    overshoot of subsampled chroma) pass through instead of being cut off. `tone` has no rows, or
    two: the SCurve that undoes the camera's tone curve, and the one that applies it again.
    """
    r, g, b = clamp(rgb[0], 1), clamp(rgb[1], 1), clamp(rgb[2], 1)
    has_tone_curve = len(tone) > 0
    new = _s_curve((r, g, b), tone, 0) if has_tone_curve else (r, g, b)
    new = operation(new, amounts, matrices, decode, encode)
    if has_tone_curve:
        new = _s_curve(new, tone, 1)
    change = (new[0] - r, new[1] - g, new[2] - b)
    largest = larger(larger(magnitude(change[0]), magnitude(change[1])), magnitude(change[2]))
    if not any_above(larger(larger(r, g), b) + larger(largest, HIGHLIGHT_BAND), clipped):
        return change  # too far from clipping for either rule to act
    new_r, new_g, new_b = _restrain((r, g, b), new, clipped)
    brightest = larger(larger(new_r, new_g), new_b)
    return (
        _protect(r, new_r, brightest, clipped) - r,
        _protect(g, new_g, brightest, clipped) - g,
        _protect(b, new_b, brightest, clipped) - b,
    )
