"""What the network is asked to do: its loss on a batch of examples."""

import torch
from torch import Tensor

from ccstream.core.frame import Array
from tools.training.backbone import edges_from_bytes
from tools.training.examples import SENSOR_GROUP
from tools.training.network import Network, Prediction
from tools.training.pixel_loss import colour_difference, remove_cast

_PER_CHROMA = 30  # the weight of an error of 1 in chroma, against one of 1 in CIEDE2000

Batch = dict[str, Tensor]


def to_batch(examples: Array, with_shapes: bool) -> Batch:
    assert examples.dtype.names
    names = [name for name in examples.dtype.names if with_shapes or name != "edges"]
    return {name: torch.from_numpy(examples[name].copy()) for name in names}


def predict(network: Network, batch: Batch) -> Prediction:
    return network(
        edges_from_bytes(batch["edges"]) if "edges" in batch else None,
        batch["features"].float(),
        batch["weights"].float() + 1e-6,
        batch["areas"].long(),
        batch["sensor"],
    )


def error_left(batch: Batch, cast: Tensor, tone_curve: Tensor) -> Tensor:
    """In CIEDE2000. Linear data is judged by its light alone."""
    corrected = remove_cast(batch["seen"] / 255, cast, tone_curve)
    on_pixels = colour_difference(corrected, batch["truth"] / 255)
    on_light = _PER_CHROMA * _distance(cast, batch["cast"])
    return torch.where(batch["group"] == SENSOR_GROUP, on_light, on_pixels)


def _distance(a: Tensor, b: Tensor) -> Tensor:
    """In ln RGB, perpendicular to grey; 0.03 is about one degree."""
    red, blue = (a - b).unbind(-1)
    return ((red * red + blue * blue - red * blue) * (2 / 3) + 1e-5).sqrt()


def loss_of(prediction: Prediction, batch: Batch) -> Tensor:
    finished, wrong = batch["group"] != SENSOR_GROUP, batch["wrong"].float()
    # The cast is asked for as if the picture were wrong; whether it is has its own output.
    counts = torch.where(finished, wrong + 0.1 * (1 - wrong), 1)
    error = error_left(batch, prediction.cast, prediction.tone_curve)
    first_look = _PER_CHROMA * _distance(prediction.guess, prediction.cast.detach())
    calibration = (error.detach() + 0.2) / _PER_CHROMA / prediction.log_error.exp()
    calibration = calibration + prediction.log_error
    verdict = torch.nn.functional.binary_cross_entropy_with_logits(
        prediction.odds, wrong, finished.float()
    )
    return (counts * (error / 3 + first_look / 30 + 0.2 * calibration)).mean() + 1.5 * verdict


def predict_all(network: Network, examples: Array, with_shapes: bool = True) -> Prediction:
    network.eval()
    with torch.no_grad():
        runs = range(0, len(examples), 64)
        parts = [predict(network, to_batch(examples[i : i + 64], with_shapes)) for i in runs]
    return Prediction(*map(torch.cat, zip(*parts, strict=True)))
