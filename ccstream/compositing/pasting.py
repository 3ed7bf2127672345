"""Put blended pixels into a background, in its own format, changing no other sample."""

from dataclasses import replace

import cv2
import numpy as np

from ccstream.compositing.placing import Box, chroma_slices
from ccstream.core.frame import Array, Frame


def feathered(matte: Array, pixels: float) -> Array:
    """Softened inwards only, since nothing outside the mask may change."""
    if not pixels:
        return matte
    depth = cv2.distanceTransform(matte, cv2.DIST_L2, 5)
    return np.rint(matte * np.minimum(depth / (pixels + 1), 1)).astype(np.uint8)


def pasted(
    background: Frame, under: Frame, box: Box, codes: Array, corner: tuple[int, int], matte: Array
) -> Frame:
    """`codes` lie from `corner` on within the box, which `under` and `matte` cover."""
    layout, planes = background.layout, [plane.copy() for plane in background.planes]
    area = np.s_[corner[0] : corner[0] + codes.shape[0], corner[1] : corner[1] + codes.shape[1]]
    cover = matte[area]
    if cv2.inRange(cover, 1, 254).any():  # type: ignore[call-overload]
        old = np.dstack([under.channel(name)[area] for name in layout.family])
        share = cover * np.float32(1 / 255)
        mixed = old + share[..., None] * (codes - old.astype(np.float32))
        codes = mixed if layout.depth == 32 else np.rint(mixed).astype(layout.dtype)
    if layout.has_alpha:
        index, place = layout.locate("a")
        alpha = np.atleast_3d(planes[index])[..., place][box.slices()][area]
        alpha += ((layout.peak - alpha) * (cover / 255)).astype(layout.dtype)
    if layout.planes in (("rgb",), ("bgr",)):
        codes = codes if layout.planes[0] == "rgb" else cv2.cvtColor(codes, cv2.COLOR_RGB2BGR)
        cv2.copyTo(codes, cover, planes[0][box.slices()][area])
        return replace(background, planes=tuple(planes))
    for i, name in enumerate(layout.family):
        index, place = layout.locate(name)
        channel = planes[index] if planes[index].ndim == 2 else planes[index][..., place]
        if name not in "uv" or layout.chroma_shift == (0, 0):
            np.copyto(channel[box.slices()][area], codes[..., i], where=cover > 0)
            continue
        # A chroma sample changes only if every pixel that shares it is in the mask.
        full = under.channel(name).astype(np.float32)
        np.copyto(full[area], codes[..., i], where=cover > 0)
        blocks = channel[chroma_slices(background, box)]
        means, covered = (
            _block_means(x, blocks.shape, layout.chroma_shift) for x in (full, matte > 0)
        )
        np.copyto(blocks, np.rint(means).astype(layout.dtype), where=covered > 0.99)
    return replace(background, planes=tuple(planes))


def _block_means(plane: Array, shape: tuple[int, ...], shift: tuple[int, int]) -> Array:
    extra = [
        (0, (n << bits) - side)
        for n, bits, side in zip(shape, shift[::-1], plane.shape, strict=True)
    ]
    return cv2.resize(
        np.pad(plane.astype(np.float32), extra, "edge"), shape[::-1], interpolation=cv2.INTER_AREA
    )
