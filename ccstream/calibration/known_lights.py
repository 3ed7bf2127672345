"""Pictures whose lights are known: a table of file, red, green and blue, or NumPy's .npz."""

import zipfile
from pathlib import Path

import numpy as np

from ccstream.calibration.sheets import Row, numbers_of
from ccstream.colour.transfer import Floats
from ccstream.core.errors import UsageError
from ccstream.core.frame import Frame, with_transfer_tag
from ccstream.light.thumbnail import Thumbnail, make_thumbnail
from ccstream.media.containers import PICTURE_FORMATS
from ccstream.media.locations import extension
from ccstream.media.orientation import upright
from ccstream.media.read.files import first_frame

MOST_PICTURES = 20_000
_MOST_BYTES = 2**32  # of an .npz once unpacked
Known = tuple[list[Thumbnail], Floats]


def picture_rows(rows: list[Row]) -> list[Row]:
    return [row for row in rows if row.cells and extension(row.cells[0]) in PICTURE_FORMATS]


def from_table(rows: list[Row], folder: Path, transfer: str | None) -> Known:
    """Names are from `folder`, where the table is."""
    for row in rows:
        if len(row.cells) != 4:
            raise UsageError(f"line {row.line} should be a picture, then red, green and blue")
    lights = _checked(np.array([numbers_of(row, 1) for row in rows]))
    frames = (first_frame(str(folder / row.cells[0].replace("\\", "/"))) for row in rows)
    return [make_thumbnail(upright(with_transfer_tag(x, transfer))) for x in frames], lights


def from_npz(path: Path, transfer: str | None) -> Known:
    """It has `images`, n×h×w×3, and `light`, n×3. Floats are linear unless `transfer` says else."""
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
                raise ValueError(f"it holds over {_MOST_BYTES >> 30} GiB")
        with np.load(path, allow_pickle=False) as arrays:
            images, lights = arrays["images"], arrays["light"].astype(float)
        if images.ndim != 4 or lights.shape != (len(images), 3) or not np.isfinite(images).all():
            raise ValueError("their shapes or values do not fit")
    except (OSError, KeyError, ValueError, TypeError, zipfile.BadZipFile) as error:
        raise UsageError(f"{error}; give the arrays images, n×h×w×3, and light, n×3") from None
    transfer = transfer or ("linear" if images.dtype.kind == "f" else "srgb")
    lights = _checked(lights)
    return [make_thumbnail(Frame.from_array(x, transfer=transfer)) for x in images], lights


def _checked(lights: Floats) -> Floats:
    if len(lights) > MOST_PICTURES:
        raise UsageError(f"it has over {MOST_PICTURES} pictures; give fewer")
    for place in np.flatnonzero(~((lights > 0) & np.isfinite(lights)).all(1)):
        raise UsageError(f"the light of its picture {place + 1} is not above zero; correct it")
    return lights
