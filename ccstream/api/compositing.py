"""Composite arrays, and take them to Chong's space and back."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ccstream.api.arrays import to_frame
from ccstream.colour import chong
from ccstream.colour.transfer import TRANSFERS
from ccstream.compositing.controls import BlendControls
from ccstream.core import params
from ccstream.core.errors import UsageError
from ccstream.core.frame import Array
from ccstream.light.controls import Controls
from ccstream.light.meter import Meter


def composite(
    source: ArrayLike,
    target: ArrayLike,
    mask: ArrayLike | None = None,
    at: tuple[float, float] = (0, 0),
    space: str = "chong",
    *,
    transfer: str = "srgb",
    order: str = "rgb",
    primaries: str | None = None,
    **controls: Any,
) -> Array:
    """A new `target`, with `source` blended into it where `mask` is set.

    `mask` has the source's height and width; without one, its alpha or all of it is used. `at` is
    where the source's top left corner lands. `controls` are scale, gradients, keep and feather.
    """
    from ccstream.compositing.compositor import Compositor, Layer
    from ccstream.compositing.masks import alpha_of, mask_of_array
    from ccstream.compositing.placing import Placement
    from ccstream.compositing.relighting import relighting

    given = params.build(BlendControls, {"at": at, "space": space, **controls})
    front, back = (to_frame(image, order, transfer, primaries) for image in (source, target))
    shape, cut_out = (front.height, front.width), mask is None and front.layout.has_alpha
    matte = alpha_of(front) if cut_out else mask_of_array(np.ones(shape) if mask is None else mask)
    if matte.shape != shape:
        raise UsageError(f"the mask must have the source's shape, {shape}, not {matte.shape}")
    relight = relighting(*map(Meter(Controls()).measure, (front, back))) if given.keep else None
    layer = Layer(front, matte, Placement(*given.at, given.scale), relight, cut_out)
    result = Compositor()(layer, back, given)
    if result is back:
        return np.array(target, order="C")
    pixels, original = result.planes[0].view(), np.asarray(target)
    pixels.flags.writeable = True  # a copy, which nothing else holds
    if original.dtype.itemsize > 4:  # float64 was worked on as float32
        return np.where(pixels == back.planes[0], original, pixels)
    return pixels.astype(original.dtype, copy=False)


def to_chong(
    image: ArrayLike, transfer: str = "srgb", *, order: str = "rgb", primaries: str | None = None
) -> Array:
    """H×W×3 float32 of F(x) = A ln(Bx), where a change of light adds one vector to every colour."""
    frame = to_frame(image, order, transfer, primaries)
    return chong.to_chong(TRANSFERS[transfer].decode(frame.to_rgb()), frame.tags.primaries)


def from_chong(
    values: ArrayLike, transfer: str = "srgb", *, order: str = "rgb", primaries: str | None = None
) -> Array:
    """The reverse of `to_chong`, as float32 in 0..1."""
    tags = to_frame(np.zeros((1, 1, 3)), order, transfer, primaries).tags
    numbers = np.asarray(values, np.float32)
    if numbers.shape[-1:] != (3,) or not np.isfinite(numbers).all():
        raise UsageError("expected finite numbers whose last axis is 3, as to_chong gives")
    light = np.maximum(chong.from_chong(numbers, tags.primaries), 0)
    coded = np.minimum(TRANSFERS[transfer].encode(light), 1)
    return np.ascontiguousarray(coded[..., ::-1] if order == "bgr" else coded)
