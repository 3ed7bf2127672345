"""Draw entropy against angle."""

import cv2
import numpy as np

from ccstream.colour.transfer import Floats
from ccstream.shadows.angle import ANGLES

_SIZE, _LEFT, _RIGHT, _TOP, _BOTTOM = (440, 900), 70, 870, 60, 380  # pixels
_INK, _FAINT, _CURVE = (60, 60, 60), (225, 225, 225), (180, 110, 30)  # BGR
_MARKS = ((30, 110, 230), (70, 150, 50), (150, 150, 150))


def draw_entropy(entropy: Floats, marks: dict[str, float], kind: str) -> bytes:
    """`marks` are angles to point out, by name. `kind` is png, jpeg or webp."""
    canvas = np.full((*_SIZE, 3), 255, np.uint8)
    bits = entropy / np.log(2)
    low, high = np.floor(bits.min() * 2) / 2, np.floor(bits.max() * 2 + 1) / 2

    def at(angle: float, level: float) -> tuple[int, int]:
        x = np.interp(angle, (0, 180), (_LEFT, _RIGHT))
        return round(x), round(np.interp(level, (low, high), (_BOTTOM, _TOP)))

    def write(text: str, x: int, y: int, colour: tuple[int, ...] = _INK) -> None:
        cv2.putText(canvas, text, (x, y), cv2.FONT_HERSHEY_SIMPLEX, 0.5, colour, 1, cv2.LINE_AA)

    for angle in range(0, 181, 30):
        cv2.line(canvas, at(angle, low), at(angle, high), _FAINT)
        write(str(angle), at(angle, low)[0] - 4 * len(str(angle)), _BOTTOM + 22)
    for level in np.arange(low, high + 0.1, 0.5):
        cv2.line(canvas, at(0, level), at(180, level), _FAINT)
        write(f"{level:.1f}", _LEFT - 36, at(0, level)[1] + 5)
    write("Entropy in bits", _LEFT - 36, 34)
    write("Theta in degrees", (_LEFT + _RIGHT) // 2 - 55, _BOTTOM + 46)
    for i, (name, theta) in enumerate(marks.items()):
        cv2.line(canvas, at(theta % 180, low), at(theta % 180, high), _MARKS[i], 2)
        write(f"{name} {theta:.1f}", 300 + 190 * i, 34, _MARKS[i])
    curve = np.array([at(angle, level) for angle, level in zip(ANGLES, bits, strict=True)])
    cv2.polylines(canvas, [curve], False, _CURVE, 2, cv2.LINE_AA)
    return cv2.imencode(f".{kind}", canvas)[1].tobytes()
