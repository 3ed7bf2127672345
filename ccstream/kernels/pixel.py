"""What happens to one pixel: a correction in coded RGB, with its highlights kept neutral."""

from collections.abc import Callable

from ccstream.kernels.curves import Curve, clamp
from ccstream.kernels.jit import inlined
from ccstream.kernels.lanes import Lanes, larger, smaller

Rgb = tuple[Lanes, Lanes, Lanes]
Operation = Callable[[Rgb, Rgb, Curve, Curve], Rgb]

# How fast the protection of a channel fades below the clip level, in codes per code. It
# bounds the extra contrast, and so the noise, just under the highlights.
HIGHLIGHT_SLOPE = 3.0


@inlined
def multiply(rgb: Rgb, gains: Rgb, decode: Curve, encode: Curve) -> Rgb:
    return (
        encode(smaller(decode(rgb[0]) * gains[0], 1)),
        encode(smaller(decode(rgb[1]) * gains[1], 1)),
        encode(smaller(decode(rgb[2]) * gains[2], 1)),
    )


@inlined
def add(rgb: Rgb, offsets: Rgb, decode: Curve, encode: Curve) -> Rgb:
    return (
        clamp(rgb[0] + offsets[0], 1),
        clamp(rgb[1] + offsets[1], 1),
        clamp(rgb[2] + offsets[2], 1),
    )


OPERATIONS: dict[str, Operation] = {"multiply": multiply, "add": add}


@inlined
def _protect(before: Lanes, after: Lanes, brightest: Lanes, clipped: float) -> Lanes:
    """A clipped channel's true value is unknown but high, so lowering it would invent a colour.

    It is held up to the brightest corrected channel, which can only move a pixel towards grey.
    """
    floor = HIGHLIGHT_SLOPE * before - (HIGHLIGHT_SLOPE - 1) * clipped
    return larger(after, smaller(smaller(before, brightest), floor))


@inlined
def change_of(
    rgb: Rgb, amounts: Rgb, clipped: float, operation: Operation, decode: Curve, encode: Curve
) -> Rgb:
    """What to add to a coded pixel.

    A change, rather than a result, lets whatever lies outside 0..1 (super-whites, and the
    overshoot of subsampled chroma) pass through instead of being cut off.
    """
    r, g, b = clamp(rgb[0], 1), clamp(rgb[1], 1), clamp(rgb[2], 1)
    new_r, new_g, new_b = operation((r, g, b), amounts, decode, encode)
    brightest = larger(larger(new_r, new_g), new_b)
    return (
        _protect(r, new_r, brightest, clipped) - r,
        _protect(g, new_g, brightest, clipped) - g,
        _protect(b, new_b, brightest, clipped) - b,
    )
