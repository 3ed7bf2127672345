"""Turn a sensor's linear data into the kind of picture that the learned estimator knows."""

from dataclasses import replace

import numpy as np

from ccstream.colour.bases import TYPICAL_CAMERA
from ccstream.colour.transfer import Floats
from ccstream.light.thumbnail import Thumbnail

_EXPOSURE = 0.8  # of the 97th percentile


def develop(thumbnail: Thumbnail, basis: str, setting: Floats) -> Thumbnail:
    """As a typical camera would, with its white balance set for the chroma `setting` in `basis`."""
    white = np.exp(np.insert(setting, 1, 0)).astype(np.float32)
    planes = thumbnail.planes_in(basis) / white[:, None, None]
    rgb = np.maximum(np.tensordot(TYPICAL_CAMERA.astype(np.float32), planes, 1), 0)
    top = rgb.max(0)
    exposure = _EXPOSURE / (np.sort(top, None)[int(0.97 * top.size)] + 1e-6)
    rgb = np.minimum(exposure * rgb, 1).transpose(1, 2, 0)
    return replace(
        thumbnail,
        rgb=rgb,
        coded=rgb ** np.float32(1 / 2.2),
        valid=thumbnail.included * (exposure * top < 1),
        transfer="srgb",
        primaries="bt709",
    )


def brightest_chroma(thumbnail: Thumbnail, basis: str) -> Floats:
    """White patch's answer: the chroma of each channel's 99th percentile."""
    weights = thumbnail.weights
    cells = np.sort(thumbnail.planes_in(basis)[:, weights >= weights.max() / 2])
    logs = np.log(cells[:, int(0.99 * cells.shape[1])] + 1e-6)
    return logs[::2] - logs[1]


def rough_setting(thumbnail: Thumbnail) -> Floats:
    """For a sensor that nothing is known of: a chroma between white patch's and grey world's."""
    logs = np.log(np.maximum(thumbnail.mean_of(thumbnail.rgb), 0) + 1e-6)
    chroma = 0.6 * brightest_chroma(thumbnail, "identity") + 0.4 * (logs[::2] - logs[1])
    return chroma.clip(-3, 3)
