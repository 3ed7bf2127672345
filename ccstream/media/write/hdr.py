"""Static HDR metadata: from FFmpeg's side data to what encoders and Matroska take."""

import struct
from collections.abc import Mapping
from dataclasses import dataclass

MASTERING, LIGHT_LEVEL = "MASTERING_DISPLAY_METADATA", "CONTENT_LIGHT_LEVEL"


@dataclass(frozen=True)
class StaticHdr:
    chromaticities: tuple[float, ...] | None  # the x and y of red, green, blue and white
    luminance: tuple[float, float] | None  # the display's maximum and minimum, cd/m²
    light_level: tuple[int, int] | None  # MaxCLL and MaxFALL, cd/m²

    def __bool__(self) -> bool:
        return bool(self.chromaticities or self.luminance or self.light_level)

    def display(self, chroma_unit: float = 1, luminance_unit: float = 1) -> str | None:
        """The text form that x264, x265 and SVT-AV1 share, in the encoder's own units."""
        if not (self.chromaticities and self.luminance):
            return None
        values = [v / chroma_unit for v in self.chromaticities]
        values += [v / luminance_unit for v in self.luminance]
        text = [f"{v:.5f}" if chroma_unit == 1 else str(round(v)) for v in values]
        return "G({2},{3})B({4},{5})R({0},{1})WP({6},{7})L({8},{9})".format(*text)


def read_hdr(side_data: Mapping[str, bytes]) -> StaticHdr:
    chromaticities = luminance = light_level = None
    if MASTERING in side_data:  # AVMasteringDisplayMetadata: ten rationals and two flags
        *terms, has_primaries, has_luminance = struct.unpack_from("22i", side_data[MASTERING])
        values = [n / d if d else 0.0 for n, d in zip(terms[::2], terms[1::2], strict=True)]
        chromaticities = tuple(values[:8]) if has_primaries else None
        luminance = (values[9], values[8]) if has_luminance else None
    if LIGHT_LEVEL in side_data:
        light_level = struct.unpack_from("2I", side_data[LIGHT_LEVEL])
    return StaticHdr(chromaticities, luminance, light_level if any(light_level or ()) else None)
