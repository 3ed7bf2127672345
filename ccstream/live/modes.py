"""A camera's modes, and the choice among them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from ccstream.core.errors import UsageError

Size = tuple[int, int]
USUAL_SIZE, USUAL_RATE = (1280, 720), Fraction(30)  # what calls use
COMPRESSED = ("mjpeg", "h264", "hevc")
# Raw video needs no decoding and has no artefacts. H.264 from a camera comes late.
_BEST_FIRST = ("nv12", "yuv420p", "yuyv422", "uyvy422", "bgr24", "rgb24", *COMPRESSED, "gray")
_SAME_RATE = 0.02  # 29.97 answers to 30


@dataclass(frozen=True)
class Mode:
    format: str  # FFmpeg's name of the codec or the pixel format; empty if it is not known
    size: Size
    rate: Fraction

    def __str__(self) -> str:
        return f"{self.size[0]}x{self.size[1]} at {float(self.rate):.4g} fps {self.format}".strip()


def parse_size(text: str) -> Size:
    try:
        width, height = map(int, text.lower().replace("×", "x").split("x"))
    except ValueError:
        width = height = 0
    if not (16 <= width <= 7680 and 16 <= height <= 4320):
        raise UsageError(f"size must be like 1280x720, from 16x16 to 7680x4320, not {text!r}")
    return width, height


def choose_mode(name: str, modes: Sequence[Mode], size: Size | None, rate: Fraction | None) -> Mode:
    """What is asked for is given exactly or refused. For the rest, smooth comes before sharp."""
    wanted_size, wanted_rate = size or USUAL_SIZE, rate or USUAL_RATE

    def size_gap(mode: Mode) -> float:
        return sum(abs(math.log(a / b)) for a, b in zip(mode.size, wanted_size, strict=True))

    def rate_gap(mode: Mode) -> float:
        return max(abs(math.log(mode.rate / wanted_rate)) - _SAME_RATE, 0)

    def rank(mode: Mode) -> tuple[float, ...]:
        jerky = max(0.8 * wanted_rate - mode.rate, 0)
        format_rank = _BEST_FIRST.index(mode.format) if mode.format in _BEST_FIRST else 6.5
        return mode.format == "gray", float(jerky), size_gap(mode), rate_gap(mode), format_rank

    fitting = [m for m in modes if not (size and size_gap(m)) and not (rate and rate_gap(m))]
    if fitting:
        return min(fitting, key=rank)
    near = sorted(modes, key=lambda mode: (size_gap(mode) + rate_gap(mode), rank(mode)))
    offers = list(dict.fromkeys(str(Mode("", m.size, m.rate)) for m in near))[:3]
    asked = [f"{size[0]}x{size[1]}"] if size else []
    asked += [f"{float(rate):.4g} fps"] if rate else []
    raise UsageError(
        f"{name} does not offer {' at '.join(asked)}; the nearest are {', '.join(offers)}"
    )


def within(format_name: str, sizes: tuple[Size, Size], rates: Sequence[Fraction]) -> list[Mode]:
    """The usual modes of a camera that takes any size between two."""
    (least_width, least_height), (width, height) = sizes
    usual = ((320, 240), (640, 360), (640, 480), (1280, 720), (1920, 1080), (3840, 2160))
    inside = [(w, h) for w, h in usual if least_width <= w <= width and least_height <= h <= height]
    return [Mode(format_name, s, r) for s in dict.fromkeys([*inside, sizes[1]]) for r in rates]


def rates_within(slowest: Fraction, fastest: Fraction) -> list[Fraction]:
    """The usual rates of a camera that takes any between two."""
    usual = [Fraction(rate) for rate in (60, 50, 30, 25, 24, 20, 15, 10, 5)]
    return [fastest, *(rate for rate in usual if slowest <= rate < fastest * (1 - _SAME_RATE))]
