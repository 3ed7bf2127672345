"""EXIF orientations, FFmpeg's display matrices, and turning pixels by them."""

from ccstream.frame import Array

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


def turn_upright(pixels: Array, matrix: tuple[int, ...]) -> Array:
    """The pixels as they are shown, to the nearest quarter turn."""
    a, b, _, c, d = matrix[:5]
    if abs(b) > abs(a):
        pixels, a, d = pixels.swapaxes(0, 1), c, b
    return pixels[:: -1 if d < 0 else 1, :: -1 if a < 0 else 1]
