"""The trained weights, as ccstream/light/network.py reads them."""

import numpy as np
from torch import Tensor, nn

from ccstream.core.frame import Array
from tools.training.backbone import Block, Stem
from tools.training.network import Network

_SHAPE_LAYERS = ("fine", "coarse", "scene")


def stem_arrays(stem: Stem) -> dict[str, Array]:
    tensors = _folded("conv1", stem.conv1, stem.bn1) | _block("layer1", stem.layer1[0])
    return _as_arrays("stem", tensors)


def network_arrays(name: str, network: Network, with_shapes: bool) -> dict[str, Array]:
    tensors = {}
    for layer_name, layer in network.eval().named_children():
        if isinstance(layer, nn.Linear) and (with_shapes or layer_name not in _SHAPE_LAYERS):
            tensors[f"{layer_name}.weight"] = layer.weight.T
            if layer.bias is not None:
                tensors[f"{layer_name}.bias"] = layer.bias
    if with_shapes:
        tensors |= _block("layer2", network.backbone.layer2[0])
        tensors |= _block("layer3", network.backbone.layer3[0])
    return _as_arrays(name, tensors)


def _block(name: str, block: Block) -> dict[str, Tensor]:
    tensors = _folded(f"{name}.conv1", block.conv1, block.bn1)
    tensors |= _folded(f"{name}.conv2", block.conv2, block.bn2)
    if len(block.downsample):
        tensors |= _folded(f"{name}.shortcut", *block.downsample)
    return tensors


def _folded(name: str, convolution: nn.Conv2d, normalisation: nn.BatchNorm2d) -> dict[str, Tensor]:
    """One convolution that does the batch normalisation after it too."""
    folded = nn.utils.fuse_conv_bn_eval(convolution, normalisation)
    return {f"{name}.weight": folded.weight.permute(2, 3, 1, 0), f"{name}.bias": folded.bias}


def _as_arrays(prefix: str, tensors: dict[str, Tensor]) -> dict[str, Array]:
    return {
        f"{prefix}.{name}": np.ascontiguousarray(tensor.detach().numpy(), np.float16)
        for name, tensor in tensors.items()
    }
