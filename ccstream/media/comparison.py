"""Two frames in one picture."""

from dataclasses import replace

import numpy as np

from ccstream.core.errors import UsageError
from ccstream.core.frame import Array, Frame


def side_by_side(before: Frame, after: Frame, labels: bool) -> Frame:
    if (before.width, before.height) != (after.width, after.height):
        raise UsageError("the two frames differ in size; compare versions of one picture")
    whole_blocks = before.width % (1 << before.layout.chroma_shift[0]) == 0
    if (before.layout, before.tags) != (after.layout, after.tags) or not whole_blocks:
        before, after = (frame.with_rgb(frame.to_rgb()) for frame in (before, after))
    planes = [np.hstack(pair) for pair in zip(before.planes, after.planes, strict=True)]
    if labels:
        for text, left in (("before", 0), ("after", before.width)):
            _label(planes, after, text, left)
    return replace(after, planes=tuple(planes))


def _label(planes: list[Array], like: Frame, text: str, left: int) -> None:
    """White on a dark box, written into luma or into each of red, green and blue."""
    import cv2

    height = max(like.height // 16, 12)
    box = np.zeros((height, height * len(text) // 2 + height // 2), np.uint8)
    origin, scale = (height // 4, height * 3 // 4), height / 36
    cv2.putText(
        box,
        text,
        origin,
        cv2.FONT_HERSHEY_SIMPLEX,
        scale,
        (255,),
        max(height // 20, 1),
        cv2.LINE_AA,
    )
    white = 0.6 if like.tags.transfer in ("hlg", "pq") else 0.9
    codes = (0.1 + box[: like.height, : like.width] / 255 * (white - 0.1)) * like.layout.peak
    for channel in "rgb" if like.layout.family == "rgb" else "y":
        index, place = like.layout.locate(channel)
        plane = planes[index] if planes[index].ndim == 2 else planes[index][..., place]
        plane[: len(codes), left : left + codes.shape[1]] = codes
