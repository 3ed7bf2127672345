"""The trained network's weights, as ccstream/light/network.py reads them."""

import numpy as np
from torch import nn

from ccstream.core.frame import Array
from tools.training.backbone import Stem
from tools.training.network import Network


def plain_arrays(stem: Stem, network: Network) -> dict[str, Array]:
    """In half precision, with each batch normalisation folded into the convolution before it."""
    backbone = network.eval().backbone
    convolutions = {"conv1": (stem.conv1, stem.bn1)}
    stages = {"layer1": stem.layer1, "layer2": backbone.layer2, "layer3": backbone.layer3}
    for name, (block,) in stages.items():
        convolutions[f"{name}.conv1"] = (block.conv1, block.bn1)
        convolutions[f"{name}.conv2"] = (block.conv2, block.bn2)
        if len(block.downsample):
            convolutions[f"{name}.shortcut"] = tuple(block.downsample)

    tensors = {}
    for name, (convolution, normalisation) in convolutions.items():
        folded = nn.utils.fuse_conv_bn_eval(convolution, normalisation)
        tensors[f"{name}.weight"] = folded.weight.permute(2, 3, 1, 0)
        tensors[f"{name}.bias"] = folded.bias
    for name, layer in network.named_children():
        if isinstance(layer, nn.Linear):
            tensors[f"{name}.weight"] = layer.weight.T
            if layer.bias is not None:
                tensors[f"{name}.bias"] = layer.bias
    return {
        name: np.ascontiguousarray(tensor.detach().numpy(), np.float16)
        for name, tensor in tensors.items()
    }
