"""How a stored picture is turned to be shown, to the nearest quarter turn."""

from typing import Any, NamedTuple

from numpy.typing import NDArray


class Turn(NamedTuple):
    """The axes are swapped first, if at all, and the result is then flipped."""

    sideways: bool = False
    flip_across: bool = False
    flip_down: bool = False

    @classmethod
    def of(cls, display_matrix: tuple[int, ...] | None) -> "Turn":
        """From FFmpeg's form."""
        if not display_matrix:
            return UPRIGHT
        a, b, _, c, d = display_matrix[:5]
        return cls(True, c < 0, b < 0) if abs(b) > abs(a) else cls(False, a < 0, d < 0)

    def shown(self, pixels: NDArray[Any]) -> NDArray[Any]:
        pixels = pixels.swapaxes(0, 1) if self.sideways else pixels
        return pixels[:: -1 if self.flip_down else 1, :: -1 if self.flip_across else 1]


UPRIGHT = Turn()
