"""A small network that judges whether a picture has a cast, and which. See docs/model.md.

Each block of the thumbnail is described on its own, and attention picks the blocks that tell of
the light. That gives a first guess; the blocks are then looked at again, as they would be with
that light removed. tools/training has the same network in PyTorch.
"""

from functools import cache
from importlib import resources

import numpy as np

from ccstream.colour.transfer import Floats
from ccstream.light.estimators.confidence import variety
from ccstream.light.features import CHROMA, describe
from ccstream.light.illuminant import Illuminant, chroma_size
from ccstream.light.thumbnail import Thumbnail

# The log odds of a cast at which the correction begins, and at which it is whole. Leaving a
# doubtful picture alone costs less than spoiling a good one.
_DOUBT = (1.0, 2.0)
HALF_CONFIDENCE = 0.1  # the expected error, in chroma, at which confidence is 0.5


def learned(thumbnail: Thumbnail) -> Illuminant:
    features, weights = describe(thumbnail)
    if not weights.any():
        return Illuminant.from_colours(np.ones(3), 0, thumbnail.primaries)
    cast, error, odds = predict(features, weights)
    share = float(np.interp(odds, _DOUBT, (0, 1)))
    chance, size = (1 + np.tanh(odds / 2)) / 2, float(chroma_size(cast))
    expected = chance * np.hypot(error, (1 - share) * size) + (1 - chance) * share * size
    confidence = variety(thumbnail) / (1 + (expected / HALF_CONFIDENCE) ** 2)
    return Illuminant.from_chroma(share * cast, confidence, thumbnail.primaries)


def predict(features: Floats, weights: Floats) -> tuple[Floats, float, float]:
    """The cast if there is one, its expected error, and the log odds that there is one."""
    weights = weights + np.float32(1e-6)
    chroma = features[:, CHROMA] / 2
    blocks: Floats = _relu(_layer("mix", _relu(_layer("embed", features))))
    summary, centre = _summarise(blocks, _layer("attend", blocks), chroma, weights)
    context = _relu(_layer("context", summary))
    guess = centre + _layer("guess", context)

    relit = 4 * (chroma - guess)
    hidden: Floats = _layer("embed2", blocks) + _layer("relight", np.hstack([relit, np.abs(relit)]))
    blocks = _relu(_layer("mix2", _relu(hidden + _layer("bias", context))))
    summary, centre = _summarise(blocks, _layer("attend2", blocks), relit, weights)
    hidden = _relu(_layer("head", np.concatenate([summary, context, 4 * guess])))
    out = _layer("out", _relu(_layer("head2", hidden)))
    return guess + (centre + out[:2]) / 4, float(np.exp(out[2] - 2.5)), float(out[3])


def _summarise(
    blocks: Floats, scores: Floats, chroma: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """The blocks' mean, with the chroma's mean and spread under each head of attention."""
    scores = 3 * np.ascontiguousarray(scores.T) + np.log(weights)
    attention = np.exp(np.maximum(scores - scores.max(1, keepdims=True), -50))
    attention /= attention.sum(1, keepdims=True)
    means = attention @ chroma
    spreads = np.sqrt(np.maximum(attention @ chroma**2 - means**2, 0) + 1e-3)
    pooled = weights @ blocks / weights.sum()
    return 2 * np.concatenate([pooled, means.ravel(), spreads.ravel()]), means[0]


def _layer(name: str, x: Floats) -> Floats:
    weights = _weights()
    return x @ weights[f"{name}.weight"].T + weights.get(f"{name}.bias", 0)


def _relu(x: Floats) -> Floats:
    return np.maximum(x, 0)


@cache
def _weights() -> dict[str, Floats]:
    with (resources.files(__package__) / "learned.npz").open("rb") as file, np.load(file) as arrays:
        return dict(arrays)
