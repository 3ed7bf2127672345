"""The reader and the decoder that suit a file, be it video or pictures."""

from collections.abc import Callable
from contextlib import closing
from fractions import Fraction
from itertools import chain

from ccstream.core.errors import MediaError, UsageError
from ccstream.core.frame import Frame
from ccstream.media.items import Programme
from ccstream.media.pictures.reader import PICTURES, PictureDecoder, PictureReader, is_picture
from ccstream.media.read.decoder import VideoDecoder
from ccstream.media.read.reader import VideoReader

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


def first_frame(location: str) -> Frame:
    with (
        closing(open_reader(location, None, lambda: False)) as reader,
        closing(open_decoder(reader.programme)) as decoder,
    ):
        packets = (x for x in iter(reader.read, None) if x.track is x.programme.video)
        for frame in chain(chain.from_iterable(map(decoder.decode, packets)), decoder.flush()):
            return frame
    raise MediaError(f"no frame of {reader.programme.name} can be decoded; check the file")
