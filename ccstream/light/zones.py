"""Coarse zones of a picture, and what the change in them between two pictures means.

When the light changes, most zones change by the same ratio. When an object moves, only some do.
At a cut, most change, each in its own way.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ccstream.colour.bases import Basis
from ccstream.colour.transfer import Floats
from ccstream.light.illuminant import chroma_size
from ccstream.light.neighbours import blur
from ccstream.light.thumbnail import Thumbnail

CELLS = 4  # thumbnail cells along a zone's side
_FLOOR = 1e-4  # linear light, added before logarithms
_DARK = 0.002  # mean light below which a picture says nothing: about code 7 in sRGB
_LEAST_CHANGE = 0.004  # chroma; less is the codec's noise
_MAJORITY = 0.6  # of zones, that must agree on a ratio
_SAME_ZONE = 0.05  # ln units
_SAME_VIEW = 0.7  # correlation

# From ln RGB to chroma and brightness.
_SPLIT = np.array([[1, -1, 0], [0, -1, 1], [1 / 3, 1 / 3, 1 / 3]], np.float32)


@dataclass(frozen=True, eq=False)
class Zones:
    light: Floats  # n×3, linear
    values: Floats  # n×3: chroma, and ln brightness
    usable: NDArray[np.bool_]  # n
    brightness: float  # ln of the mean light
    blank: bool  # black or blown out
    detail: Floats  # h×w, the thumbnail's coded green

    def spread(self) -> tuple[float, float]:
        """How far the zones lie from their centre: most of them in colour, half in all."""
        values = self.values[self.usable]
        offsets = values - _middle(values)
        return _quantile(chroma_size(offsets), 0.9), _quantile(_distance(offsets), 0.5)


@dataclass(frozen=True, eq=False)
class Ratio:
    """A change of light that most zones agree on."""

    chroma: Floats
    before: Floats  # n×3: the light in those zones
    after: Floats


@dataclass(frozen=True, eq=False)
class Change:
    ratio: Ratio | None  # None if the zones disagree, or agree that the light is the same
    unexplained: float  # how far most zones moved besides; ln units


def make_zones(thumbnail: Thumbnail, basis: Basis) -> Zones:
    down, across = (_averaging(cells) for cells in thumbnail.valid.shape)
    seen = thumbnail.planes_in(basis) * thumbnail.included
    planes = np.concatenate([seen, [thumbnail.valid, thumbnail.included]])
    means = (down @ planes @ across.T).reshape(5, -1).T
    valid, included = means[:, 3], means[:, 4]
    light = means[:, :3] / (included[:, None] + 1e-6) + _FLOOR
    inside, count = included > 0.75 * included.max(), thumbnail.area * len(valid)
    usable = inside & (valid > 0.75 * included)
    if np.count_nonzero(usable) < count / 8:  # a strong cast can clip a channel everywhere
        usable = inside & (light.min(1) < 0.9)
    mean = float(light[:, 1] @ included / (included.sum() + 1e-6))
    blank = mean < _DARK or np.count_nonzero(usable) <= count / 20
    return Zones(
        light,
        np.log(light) @ _SPLIT.T,
        usable,
        np.log(mean + _FLOOR),
        bool(blank),
        thumbnail.coded[..., 1],
    )


def compare(before: Zones, after: Zones) -> Change:
    if (
        before.usable.shape != after.usable.shape
        or not (both := before.usable & after.usable).any()
    ):
        return Change(None, np.inf)
    steps = (after.values - before.values)[both]
    common = _middle(steps)
    offsets = steps - common
    unexplained = _quantile(_distance(offsets), 1 - _MAJORITY)
    size = float(chroma_size(common))
    if size < _LEAST_CHANGE:
        return Change(None, unexplained)
    # A pan over a gradient also shifts most zones one way, but it stirs their brightness too.
    agree = (chroma_size(offsets) < 0.5 * size) & (np.abs(offsets[:, 2]) < 0.02 + 1.5 * size)
    if np.count_nonzero(agree) < _MAJORITY * len(agree):
        return Change(None, unexplained)
    earlier, later = (zones.light[both][agree] for zones in (before, after))
    return Change(Ratio(mean_chroma(later) - mean_chroma(earlier), earlier, later), unexplained)


def mean_chroma(light: Floats) -> Floats:
    """The chroma of the mean of n×3 colours."""
    return _SPLIT[:2] @ np.log(np.maximum(light.sum(0, np.float64), _FLOOR))


def is_new_view(before: Zones, after: Zones) -> bool:
    """Whether under a third of the zones are as they were, be it by movement or by light."""
    if (
        before.usable.shape != after.usable.shape
        or not (both := before.usable & after.usable).any()
    ):
        return True
    return _quantile(_distance((after.values - before.values)[both]), 1 / 3) > _SAME_ZONE


def is_panned(before: Zones, after: Zones) -> bool:
    """Whether one picture is the other moved, by up to a third of its size."""
    if before.detail.shape != after.detail.shape or min(before.detail.shape) < 8:
        return False
    padded = tuple(2 * side for side in before.detail.shape)

    def overlap(a: Floats, b: Floats) -> Floats:
        """The sum of a × b over what they share, for each shift within reach."""
        sums = np.fft.irfft2(np.fft.rfft2(a, padded) * np.fft.rfft2(b, padded).conj(), padded)
        return sums[np.ix_(*(np.arange(-(side // 3), side // 3 + 1) for side in a.shape))]

    # Two landscapes share a bright sky and dark ground, so only finer structure is compared.
    ones = np.ones_like(before.detail)
    a, b = (x.detail - blur(x.detail, ones, 0.06, max(ones.shape)) for x in (before, after))
    energy = np.maximum(overlap(a * a, ones) * overlap(ones, b * b), 1e-6)
    return bool((overlap(a, b) / np.sqrt(energy)).max() > _SAME_VIEW)


def _distance(offsets: Floats) -> Floats:
    """Colour counts double, since it varies less than brightness within a picture."""
    return np.hypot(2 * chroma_size(offsets), offsets[:, 2])


def _middle(values: Floats) -> Floats:
    return np.sort(values, axis=0)[len(values) // 2]  # np.median is several times slower


def _quantile(values: Floats, share: float) -> float:
    return float(np.sort(values)[int(share * len(values))])


@lru_cache(maxsize=16)
def _averaging(cells: int) -> Floats:
    zones = max(round(cells / CELLS), 1)
    members = np.arange(cells) * zones // cells == np.arange(zones)[:, None]
    return (members / members.sum(1, keepdims=True)).astype(np.float32)
