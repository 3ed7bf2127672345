"""Reports: each frame's light as one line of JSON. See docs/control.md."""

import codecs
import io
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal

import msgspec
import numpy as np

from ccstream.colour.bases import BASES, FORMER_SHARP, Basis, basis_matrices
from ccstream.colour.kelvin import kelvin_of, mired_and_tint
from ccstream.colour.primaries import PRIMARIES, luminance, rgb_to_rgb
from ccstream.core.errors import UsageError
from ccstream.core.frame import Frame
from ccstream.light.illuminant import Illuminant, Removal

VERSION = 2
MAX_LINE = 2**20  # characters; a local light's line has about 40,000

_Number = Annotated[float, msgspec.Meta(ge=-1e6, le=1e6)]
_Share = Annotated[float, msgspec.Meta(ge=0, le=1)]
_Rgb = tuple[_Number, _Number, _Number]
_Matrix = Annotated[tuple[_Number, ...], msgspec.Meta(min_length=9, max_length=9)]


class Record(msgspec.Struct, kw_only=True):
    """A line needs only `version`, `time` and `rgb`, so one can be written by hand."""

    version: int
    frame: int | None = None
    time: Annotated[float, msgspec.Meta(ge=-1e12, le=1e12)]
    rgb: _Rgb
    kelvin: float | None = None
    mired: float | None = None
    tint: float | None = None
    confidence: _Share = 1.0
    cut: bool = False
    primaries: Literal[tuple(PRIMARIES)] = "bt709"  # type: ignore[valid-type]
    basis: Literal[BASES] | _Matrix = "sharp"  # type: ignore[valid-type]
    matrix: _Matrix | msgspec.UnsetType = msgspec.UNSET
    tone_curve: _Share = 0.0
    strength: _Share = 1.0
    target: _Rgb = (1.0, 1.0, 1.0)
    removal: Removal = "balance"
    field: list[list[_Rgb]] | msgspec.UnsetType = msgspec.UNSET
    level: list[list[Annotated[float, msgspec.Meta(ge=0, le=1e6)]]] | msgspec.UnsetType = (
        msgspec.UNSET
    )

    def illuminant(self, primaries: str) -> Illuminant:
        """The light, for a picture with these primaries."""
        if self.field and (not self.field[0] or len(set(map(len, self.field))) > 1):
            raise ValueError("the rows of `field` differ in length")
        convert = rgb_to_rgb(self.primaries, primaries)
        field = np.array(self.field or [[self.rgb]]) @ convert.T
        target = convert @ self.target
        level = None if self.level is msgspec.UNSET else np.array(self.level)
        if level is not None and level.shape != field.shape[:2]:
            raise ValueError("`level` and `field` differ in size")
        brightness = luminance(field, primaries)[..., None]
        if brightness.min() <= 0 or luminance(target, primaries) <= 0:
            raise ValueError("a light must be brighter than black")
        if isinstance(self.basis, tuple):
            rows = np.reshape(self.basis, (3, 3))
            if not (np.linalg.cond(rows) < 1e4 and rows.sum(1).min() > 1e-6):
                raise ValueError("`basis` cannot be inverted, or gives white no light")
        # Version 1 had no tone curve, and another matrix for the sharpened basis.
        is_former = self.version == 1
        return Illuminant(
            field / brightness,
            self.confidence,
            primaries,
            self.removal,
            level,
            FORMER_SHARP if is_former and self.basis == "sharp" else self.basis,
            self.strength,
            tuple(target / luminance(target, primaries)),
            self.matrix or None,
            0.0 if is_former else self.tone_curve,
        )


def report_line(frame: Frame, light: Illuminant) -> bytes:
    return msgspec.json.encode(record_of(frame, light)) + b"\n"


def record_of(frame: Frame, light: Illuminant) -> Record:
    mired, tint = mired_and_tint(light.rgb, light.primaries)
    return Record(
        version=VERSION,
        frame=frame.sequence,
        time=round(float(frame.time), 6),
        rgb=light.rgb.round(7).tolist(),
        kelvin=round(kelvin_of(mired), 1),
        mired=round(mired, 2),
        tint=round(tint, 5),
        confidence=round(float(light.confidence), 3),
        cut=bool(frame.properties.get("cut")),
        primaries=light.primaries,
        basis=_stored_basis(light),
        matrix=light.matrix or msgspec.UNSET,
        tone_curve=round(light.tone_curve, 5),
        strength=light.strength,
        target=np.round(light.target, 7).tolist(),
        removal=light.removal,
        field=light.field.round(5).tolist() if light.field.size > 3 else msgspec.UNSET,
        level=msgspec.UNSET if light.level is None else light.level.round(7).tolist(),
    )


def _stored_basis(light: Illuminant) -> Basis:
    if light.basis == FORMER_SHARP:  # which has no name in this version
        return tuple(basis_matrices(light.basis, light.primaries)[0].ravel().tolist())
    return light.basis


def read_report(path: Path) -> Iterator[Record]:
    """Its records, one at a time, so that a long report takes no memory."""
    name, last, number = repr(str(path)), None, 0
    try:
        with path.open("rb") as file:
            wide = file.peek(2).startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
            text = io.TextIOWrapper(file, "utf-16" if wide else "utf-8-sig", errors="replace")
            while line := text.readline(MAX_LINE):
                number += 1
                if line.strip():
                    record = _parse(line, last)
                    last = record.time
                    yield record
    except OSError as error:
        raise UsageError(f"cannot read {name}: {error.strerror}; check the path") from error
    except ValueError as error:
        raise UsageError(
            f"{name}, line {number}: {error}; give a file that --report wrote"
        ) from None
    if last is None:
        raise UsageError(f"{name} is empty; give a file that --report wrote")


class _Versioned(msgspec.Struct):
    version: int


def _parse(line: str, last: float | None) -> Record:
    try:
        version = msgspec.json.decode(line, type=_Versioned).version
        if not 1 <= version <= VERSION:
            raise ValueError(f"it is version {version}, and this release reads 1 to {VERSION}")
        record = msgspec.json.decode(line, type=Record)
    except (msgspec.DecodeError, RecursionError) as error:
        raise ValueError(str(error)) from None
    if last is not None and record.time < last:
        raise ValueError("its time is earlier than the line before")
    record.illuminant(record.primaries)
    return record
