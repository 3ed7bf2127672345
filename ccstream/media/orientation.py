"""EXIF orientations, FFmpeg's display matrices, and turning pixels by them."""

from dataclasses import replace

from ccstream.core.frame import Frame
from ccstream.core.orientation import Turn
from ccstream.media.items import ORIGIN, STILL

EXIF_ORIENTATION = 0x0112

# (a, b, c, d) such that the stored point (x, y) is shown at (ax + cy, bx + dy).
_TURNS = {
    2: (-1, 0, 0, 1),
    3: (-1, 0, 0, -1),
    4: (1, 0, 0, -1),
    5: (0, 1, 1, 0),
    6: (0, 1, -1, 0),
    7: (0, -1, -1, 0),
    8: (0, -1, 1, 0),
}


def display_matrix(orientation: object) -> tuple[int, ...] | None:
    if not isinstance(orientation, int) or orientation not in _TURNS:
        return None
    a, b, c, d = (term << 16 for term in _TURNS[orientation])
    return (a, b, 0, c, d, 0, 0, 0, 1 << 30)


def turn_of(frame: Frame) -> Turn:
    origin = frame.properties.get(ORIGIN)
    return Turn.of(origin.display_matrix if origin else None)


def upright(frame: Frame) -> Frame:
    """With its pixels turned as they are to be shown, as a phone's video needs."""
    origin, turn = frame.properties.get(ORIGIN), turn_of(frame)
    if origin is None or not origin.display_matrix:
        return frame
    if len(set(frame.layout.chroma_shift)) > 1:  # turned, its chroma would be no known layout
        frame = frame.with_rgb(frame.to_rgb())
    aspect = origin.pixel_aspect
    aspect = 1 / aspect if aspect and turn.sideways else aspect
    turned = replace(origin, display_matrix=None, pixel_aspect=aspect)
    kept = {k: v for k, v in frame.properties.items() if k != STILL}  # its EXIF would turn it again
    planes = tuple(map(turn.shown, frame.planes))
    return replace(frame, planes=planes, properties=kept | {ORIGIN: turned})
