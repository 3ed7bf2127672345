"""What the learned estimator sees: a small picture, and a few numbers for each 2×2 block.

Colours are "chroma", the pair (ln R/G, ln B/G) in the sharpened basis, where a change of light
moves every colour by the same amount. The model must be trained again if anything here changes.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ccstream.colour.bases import TYPICAL_CAMERA
from ccstream.colour.transfer import Floats
from ccstream.light.neighbours import blur
from ccstream.light.thumbnail import Thumbnail

COUNT = 19
CHROMA = slice(0, 2)  # the block's own chroma, among the features
_FLOOR = 0.002  # linear light, added before logarithms so that noise in the dark stays small
PICTURE_SIDE = 64  # pixels
AREAS = 8  # along each side of the picture; the network says what each area shows


@dataclass(frozen=True, eq=False)
class Description:
    picture: Floats  # PICTURE_SIDE × PICTURE_SIDE × 3, gamma-coded, 0..1
    features: Floats  # n×COUNT, for the n blocks
    weights: Floats  # n; 0 for a block outside the scene
    areas: NDArray[np.intp]  # n; the area that each block lies in, counted row by row


def describe(thumbnail: Thumbnail) -> Description:
    # What is outside the scene is made black. A tiny weight alone would not hide it from attention.
    in_scene = thumbnail.included > 0
    thumbnail = replace(thumbnail, coded=thumbnail.coded * in_scene[..., None])
    planes, weights = thumbnail.planes_in("sharp") * in_scene, _corners(thumbnail.included).min(0)
    rows, columns = (max(side // 2, 1) for side in thumbnail.valid.shape)
    down, across = ((2 * np.arange(n) + 1) * AREAS // (2 * n) for n in (rows, columns))
    return Description(
        _picture(planes * thumbnail.included),
        _block_features(thumbnail, planes, weights),
        weights,
        (down[:, None] * AREAS + across).ravel(),
    )


def _picture(planes: Floats) -> Floats:
    """Stretched to a square, with sRGB's primaries whatever the source's."""
    rgb = np.tensordot(TYPICAL_CAMERA.astype(np.float32), planes, 1).clip(0, 1)
    down, across = (_stretching(cells) for cells in planes.shape[1:])
    return (down @ rgb ** np.float32(1 / 2.2) @ across.T).transpose(1, 2, 0)


@lru_cache(maxsize=16)
def _stretching(cells: int) -> Floats:
    """The matrix that interpolates one axis of `cells` cells to PICTURE_SIDE."""
    places = (np.arange(PICTURE_SIDE) + 0.5) * cells / PICTURE_SIDE - 0.5
    shares = [np.interp(places, np.arange(cells), one_cell) for one_cell in np.eye(cells)]
    return np.stack(shares, 1, dtype=np.float32)


def _block_features(thumbnail: Thumbnail, planes: Floats, weights: Floats) -> Floats:
    corners = _corners(planes)  # 4×3×n
    valid = _corners(thumbnail.valid).mean(0)
    mean = corners.mean(0)
    logs = np.log(mean + _FLOOR)
    chroma, brightness = logs[::2] - logs[1], logs.mean(0)
    share = weights * (valid + 0.05) + 1e-9
    share /= share.sum()

    # Differences across a block cancel what its surfaces share, as in grey edge.
    edges = np.log(np.abs(corners - mean).mean(0) + 0.02 * mean + _FLOOR / 10)
    # Where only shading varies, the channels change together, as in grey pixel.
    steps = np.log(corners + _FLOOR) - logs
    shading = steps.mean(1, keepdims=True)
    colour_steps = np.abs(steps - shading).mean((0, 1))

    rows, columns = (max(side // 2, 1) for side in thumbnail.valid.shape)
    own = np.vstack([chroma, brightness]).reshape(3, rows, columns)
    nearby = blur(own, weights.reshape(rows, columns) + 1e-6, 0.07, max(rows, columns))
    unlike = (own - nearby).reshape(3, -1)
    # A highlight is nearer the light's colour than the surface around it.
    lift = np.maximum(shading, 0) ** 2
    glint = (steps * lift).sum(0) / (lift.sum(0) + 1e-3)
    features = [
        *(2 * chroma),
        *(3 * (chroma - (chroma @ share)[:, None])),
        *(4 * (edges[::2] - edges[1] - chroma)),
        *(5 * unlike[:2]),
        1.5 * unlike[2],
        *(8 * (glint[::2] - glint[1])),
        brightness - brightness @ share,
        brightness / 2 + 1,
        (edges - logs).mean(0) + 2,
        np.log(colour_steps + 0.003) + 4,
        np.log(np.abs(shading).mean((0, 1)) + 0.01) + 2.5,
        2 * (1 - valid),
        # A strong cast pushes a channel out of the picture's gamut.
        3 * np.exp(-12 * _corners(np.moveaxis(thumbnail.coded, 2, 0)).mean(0).min(0)),
        np.repeat((np.arange(rows) + 0.5) * (2 / rows) - 1, columns),  # skies are at the top
    ]
    return np.stack(features, 1, dtype=np.float32)


def _corners(planes: Floats) -> Floats:
    """…×h×w as 4×…×n: the four cells of each block."""
    for axis in (-2, -1):
        if planes.shape[axis] == 1:
            planes = planes.repeat(2, axis)
    h, w = (side // 2 * 2 for side in planes.shape[-2:])
    cells = np.stack([planes[..., i:h:2, j:w:2] for i in (0, 1) for j in (0, 1)])
    return cells.reshape(*cells.shape[:-2], -1)
