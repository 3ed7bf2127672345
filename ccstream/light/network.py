"""The learned estimator's networks, in NumPy. tools/training has the same in PyTorch.

Each network judges every block of the thumbnail by its colours, and attention picks the blocks
that tell of the light. That gives a first guess. The blocks are then looked at again, as they
would be with that light removed. One network is also told what each area of the picture shows, by
a few layers of a ResNet. Their answers are averaged. See docs/model.md.
"""

from dataclasses import dataclass
from functools import cache
from importlib import resources

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ccstream.colour.transfer import Floats
from ccstream.light.features import CHROMA, Description

# For a finished picture the network learns to foresee its CIEDE2000 over 30. A cast of 1 in chroma
# makes about 55, so this turns that into a size of chroma. For linear data it is one already.
_PIXEL_ERROR_SCALE = 30 / 55
_SCENE_CHANNELS = 64


@dataclass(frozen=True)
class Prediction:
    cast: Floats  # the chroma of a mid-grey surface, supposing that the picture has a cast
    error: float  # the error to expect in that, as a size of chroma
    odds: float  # ln of the odds that the picture has a cast
    tone_curve: float  # see colour/tone.py

    @property
    def chance(self) -> float:
        """Of a cast, from 0 to 1."""
        return _sigmoid(self.odds)


def predict(description: Description, sensor_setting: Floats | None = None) -> Prediction:
    """`sensor_setting` is the chroma that an unknown sensor's data was developed for."""
    sensor = np.zeros(3) if sensor_setting is None else np.array([1, *sensor_setting])
    answers = [_ask(name, description, sensor) for name in _network_names()]
    red, blue, error, odds, tone_curve = np.mean(answers, axis=0).tolist()
    if sensor_setting is None:
        error *= _PIXEL_ERROR_SCALE
    return Prediction(np.array([red, blue]), error, odds, tone_curve)


def _ask(network: str, description: Description, sensor: Floats) -> list[float]:
    """Return one network's cast, error, odds and tone curve."""

    def layer(name: str, inputs: Floats) -> Floats:
        return _layer(f"{network}.{name}", inputs)

    weights = description.weights + np.float32(1e-6)
    chroma = description.features[:, CHROMA] / 2
    shapes: Floats | float = 0.0
    scene: Floats = np.zeros(_SCENE_CHANNELS)
    if f"{network}.scene.weight" in _weights():
        shapes_by_area, scene = _recognise(network, description.picture)
        shapes = shapes_by_area[description.areas]

    blocks = _relu(layer("mix", _relu(layer("embed", description.features) + shapes)))
    summary, centre = _summarise(blocks, layer("attend", blocks), chroma, weights)
    context = np.concatenate([summary, scene, 2 * sensor], dtype=np.float32)
    context = _relu(layer("context", context))
    guess = centre + layer("guess", context)

    relit = 4 * (chroma - guess)
    hidden: Floats = layer("embed2", blocks) + layer("relight", np.hstack([relit, np.abs(relit)]))
    blocks = _relu(layer("mix2", _relu(hidden + (layer("bias", context) + shapes))))
    summary, centre = _summarise(blocks, layer("attend2", blocks), relit, weights)
    hidden = _relu(layer("head", np.concatenate([summary, context, 4 * guess])))
    out = layer("out", _relu(layer("head2", hidden))).astype(np.float64)
    cast = guess + (centre + out[:2]) / 4
    return [*cast, np.exp(out[2] - 2.5), out[3], _sigmoid(out[4])]


def _recognise(network: str, picture: Floats) -> tuple[Floats, Floats]:
    """Return what each area of the picture shows, and what the whole picture does."""
    edges = _max_pool(_relu(_convolve("stem.conv1", (picture - 0.45) / 0.225, stride=2)))
    edges = _residual_block("stem.layer1", edges, stride=1)
    fine = _residual_block(f"{network}.layer2", edges, stride=2)
    coarse = _residual_block(f"{network}.layer3", fine, stride=2)
    enlarged = _layer(f"{network}.coarse", coarse).repeat(2, 0).repeat(2, 1)
    shapes = (_layer(f"{network}.fine", fine) + enlarged) / 2
    scene = _relu(_layer(f"{network}.scene", coarse)).mean((0, 1))
    return shapes.reshape(-1, shapes.shape[2]), scene


def _residual_block(name: str, maps: Floats, stride: int) -> Floats:
    change = _convolve(f"{name}.conv2", _relu(_convolve(f"{name}.conv1", maps, stride)), 1)
    return _relu(change + (maps if stride == 1 else _convolve(f"{name}.shortcut", maps, stride)))


def _convolve(name: str, maps: Floats, stride: int) -> Floats:
    """Maps are h×w×channels, and the weights are side × side × inputs × outputs."""
    kernel = _weights()[f"{name}.weight"]
    windows = sliding_window_view(_padded(maps, len(kernel) // 2), kernel.shape[:3])
    windows = windows[::stride, ::stride]
    height, width = windows.shape[:2]
    sums = windows.reshape(height * width, -1) @ kernel.reshape(-1, kernel.shape[3])
    return sums.reshape(height, width, -1) + _weights()[f"{name}.bias"]


def _max_pool(maps: Floats) -> Floats:
    """The largest of each 3×3, at every second place. No value is below the padding's zero."""
    maps = _padded(maps, 1)
    rows = np.maximum(np.maximum(maps[:-2:2], maps[1:-1:2]), maps[2::2])
    return np.maximum(np.maximum(rows[:, :-2:2], rows[:, 1:-1:2]), rows[:, 2::2])


def _padded(maps: Floats, margin: int) -> Floats:
    height, width, channels = maps.shape
    padded = np.zeros((height + 2 * margin, width + 2 * margin, channels), np.float32)
    padded[margin : margin + height, margin : margin + width] = maps  # quicker than np.pad
    return padded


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


def _layer(name: str, inputs: Floats) -> Floats:
    weights = _weights()
    outputs = inputs @ weights[f"{name}.weight"]
    if f"{name}.bias" in weights:
        outputs += weights[f"{name}.bias"]
    return outputs


def _relu(values: Floats) -> Floats:
    """In place, since every caller passes a new array."""
    return np.maximum(values, 0, out=values)


def _sigmoid(value: float) -> float:
    return float(1 + np.tanh(value / 2)) / 2


@cache
def _network_names() -> list[str]:
    return [name.removesuffix(".out.bias") for name in _weights() if name.endswith(".out.bias")]


@cache
def _weights() -> dict[str, Floats]:
    path = resources.files("ccstream.light.estimators") / "learned.npz"
    with path.open("rb") as file, np.load(file) as arrays:
        return {name: array.astype(np.float32) for name, array in arrays.items()}
