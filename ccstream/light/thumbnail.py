"""The small linear-light picture that every estimator decides on."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ccstream.colour.transfer import TRANSFERS, Floats
from ccstream.colour.ycbcr import coding
from ccstream.frame import Array, Frame

SIDE = 64  # cells along the longer side
SAMPLES = 4  # per cell along each axis: 37,000 pixels of a 16:9 frame, whatever its size


@dataclass(frozen=True, eq=False)
class Thumbnail:
    rgb: Floats  # h×w×3, linear, diffuse white at 1
    coded: Floats  # h×w×3, the same pixels averaged before decoding, 0..1
    valid: Floats  # h×w, the share of pixels that are not clipped, black or transparent
    transfer: str
    primaries: str

    @property
    def weights(self) -> Floats:
        """`valid`, except that invalid cells decide where there is nothing else."""
        return self.valid + 1e-6


def make_thumbnail(frame: Frame) -> Thumbnail:
    from ccstream.kernels.thumbnail import average_cells  # numba is slow to import

    tags, transfer = frame.tags, TRANSFERS[frame.tags.transfer]
    rows, columns = sample_positions(frame.width, frame.height)
    cells = average_cells(
        frame.planes,
        frame.layout,
        coding(tags.matrix, tags.full_range, frame.layout.depth),
        rows=rows,
        columns=columns,
        curve="none" if transfer.power else tags.transfer,
        exponent=transfer.power or 1,
        valid_range=(transfer.black, transfer.clipped),
    )
    valid = cells[6]
    if frame.layout.has_alpha:
        alpha = frame.channel("a")[rows[:, :, None, None], columns[None]]
        valid = valid * np.clip(alpha.mean((1, 2), np.float32) / frame.layout.peak, 0, 1)
    # The kernel's light is relative to the curve's peak, which for HDR is above white.
    cells[:3] *= transfer.decode(np.array(1.0))
    rgb, coded = np.moveaxis(cells[:3], 0, 2), np.moveaxis(cells[3:6], 0, 2)
    return Thumbnail(rgb, coded, valid, tags.transfer, tags.primaries)


@lru_cache(maxsize=16)
def sample_positions(width: int, height: int) -> tuple[Array, Array]:
    """The rows (h×n) and columns (n×n×w) to sample. Small pictures are read whole.

    The samples are staggered, because a regular grid could land on one colour of fine stripes.
    """
    cell = max(width, height, SIDE) / SIDE
    h, w = max(round(height / cell), 1), max(round(width / cell), 1)
    n = min(SAMPLES, int(np.ceil(cell)))
    stagger = np.random.default_rng(0).random if cell > SAMPLES else lambda shape: 0.5
    rows = (np.arange(h * n).reshape(h, n) + stagger((h, n))) * (height / (h * n))
    columns = (np.arange(w * n).reshape(w, n).T + stagger((n, n, w))) * (width / (w * n))
    return rows.astype(np.uint64), np.broadcast_to(columns, (n, n, w)).astype(np.uint64, order="C")
