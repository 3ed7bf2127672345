"""What a picture that is computed from a frame keeps of that frame's origin."""

from dataclasses import replace
from typing import Any

from ccstream.core.frame import Frame, stamped
from ccstream.media.items import ORIGIN, STILL

_COLOUR_CHUNKS = (b"cICP", b"cHRM", b"gAMA", b"iCCP", b"mDCV", b"cLLI", b"sBIT")


def derived(frame: Frame, **properties: Any) -> Frame:
    """With these results, and without the source's HDR levels and colour profile."""
    if origin := frame.properties.get(ORIGIN):
        properties[ORIGIN] = replace(origin, side_data={})
    if still := frame.properties.get(STILL):
        chunks = tuple(x for x in still.png_chunks if x[0] not in _COLOUR_CHUNKS)
        properties[STILL] = replace(still, icc=None, png_chunks=chunks)
    return stamped(frame, properties)


def soundless(frame: Frame) -> Frame:
    """For a by-product, such as a mask, whose sink is not expected to carry the source's sound."""
    origin = frame.properties.get(ORIGIN)
    return stamped(frame, {ORIGIN: replace(origin, programme=None)}) if origin else frame
