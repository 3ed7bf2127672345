"""The reader and the decoder that suit a file, be it video or pictures."""

from collections.abc import Callable
from fractions import Fraction

from ccstream.errors import UsageError
from ccstream.media.decoder import VideoDecoder
from ccstream.media.items import Programme
from ccstream.media.picture_reader import PICTURES, PictureDecoder, PictureReader, is_picture
from ccstream.media.reader import VideoReader

Reader = VideoReader | PictureReader
Decoder = VideoDecoder | PictureDecoder


def open_reader(location: str, rate: float | None, stopping: Callable[[], bool]) -> Reader:
    if is_picture(location):
        return PictureReader(location, exact_rate(rate or 25))
    if rate is not None:
        raise UsageError("a video has its own timestamps; give a rate only for pictures")
    return VideoReader(location, stopping)


def open_decoder(programme: Programme) -> Decoder:
    return (PictureDecoder if programme.container == PICTURES else VideoDecoder)(programme)


def exact_rate(rate: float) -> Fraction:
    """29.97 and its kin stand for rates that are 1000/1001 of a whole number."""
    broadcast = Fraction(round(rate) * 1000, 1001)
    near = abs(broadcast - rate) < 0.005 < rate % 1
    return broadcast if near else Fraction(rate).limit_denominator(1000)
