"""The small linear-light picture that every estimator decides on."""

from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np

from ccstream.colour.bases import Basis, basis_matrices
from ccstream.colour.transfer import TRANSFERS, Floats
from ccstream.core.frame import Array, Frame

SIDE = 64  # cells along the longer side
SAMPLES = 3  # per cell along each axis: 21,000 pixels of a 16:9 frame, whatever its size


@dataclass(frozen=True, eq=False)
class Thumbnail:
    rgb: Floats  # h×w×3, linear, diffuse white at 1
    coded: Floats  # h×w×3, the same pixels averaged before decoding, 0..1
    valid: Floats  # h×w, the share of pixels that are not clipped, black or transparent
    included: Floats  # h×w, the share that is part of the scene: not black or transparent
    transfer: str
    primaries: str
    area: float = 1.0  # the share of the picture that is to be measured at all
    grey: Floats | None = None  # h×w, 1 where the user says that the scene is grey

    def planes_in(self, basis: Basis) -> Floats:
        """3×h×w, linear, in one of colour.bases.BASES."""
        to_basis = basis_matrices(basis, self.primaries)[0].astype(np.float32)
        planes = self.rgb.transpose(2, 0, 1)
        return np.maximum(to_basis @ planes.reshape(3, -1), 0).reshape(planes.shape)

    @property
    def weights(self) -> Floats:
        """`valid`, except that invalid cells decide where there is nothing else."""
        return self.valid + 1e-6 * self.included + 1e-12

    def mean_of(self, values: Floats) -> Floats:
        """The weighted mean of h×w×3 values."""
        weights = self.weights
        return np.einsum("ij,ijc->c", weights, values) / weights.sum()

    def within(self, mask: Floats) -> "Thumbnail":
        """With each cell counting by its share in the h×w `mask`."""
        area = self.area * float(mask.mean())
        return replace(self, valid=self.valid * mask, included=self.included * mask, area=area)


def make_thumbnail(frame: Frame, side: int = SIDE) -> Thumbnail:
    from ccstream.kernels.thumbnail import average_cells  # numba is slow to import

    tags, transfer = frame.tags, TRANSFERS[frame.tags.transfer]
    rows, columns = sample_positions(frame.width, frame.height, side)
    cells = average_cells(
        frame.planes,
        frame.layout,
        (tags.matrix, tags.full_range),
        rows=rows,
        columns=columns,
        curve=tags.transfer,
        valid_range=(transfer.black, transfer.clipped),
    )
    included = (cells[3:6].max(0) >= transfer.black).astype(np.float32)
    cells[:3] *= peak_light(tags.transfer)
    rgb, coded = cells[:3].transpose(1, 2, 0), cells[3:6].transpose(1, 2, 0)
    thumbnail = Thumbnail(rgb, coded, cells[6], included, tags.transfer, tags.primaries)
    if frame.layout.has_alpha:
        alpha = frame.channel("a")[rows[:, :, None, None], columns[None]]
        opacity = np.clip(alpha.mean((1, 2), np.float32) / frame.layout.peak, 0, 1)
        return thumbnail.within(opacity)
    return thumbnail


@cache
def peak_light(transfer: str) -> float:
    """The kernel's light is relative to the curve's peak, which for HDR is above white."""
    return float(TRANSFERS[transfer].decode(np.array(1.0)))


@lru_cache(maxsize=16)
def sample_positions(width: int, height: int, side: int = SIDE) -> tuple[Array, Array]:
    """The rows (h×n) and columns (n×n×w) to sample. Small pictures are read whole.

    The samples are staggered, because a regular grid could land on one colour of fine stripes.
    """
    cell = max(width, height, side) / side
    h, w = max(round(height / cell), 1), max(round(width / cell), 1)
    n = min(SAMPLES, int(np.ceil(cell)))
    stagger = np.random.default_rng(0).random if cell > SAMPLES else lambda shape: 0.5
    rows = (np.arange(h * n).reshape(h, n) + stagger((h, n))) * (height / (h * n))
    columns = (np.arange(w * n).reshape(w, n).T + stagger((n, n, w))) * (width / (w * n))
    return rows.astype(np.uint64), np.broadcast_to(columns, (n, n, w)).astype(np.uint64, order="C")
