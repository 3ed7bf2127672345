"""The layers that recognise shapes: the start of a ResNet-18, with one block in each stage.

He, Zhang, Ren and Sun, "Deep Residual Learning for Image Recognition". The layers have the names
of timm's, so that its weights load.
"""

from torch import Tensor, nn

PRETRAINED = "timm/resnet18.a1_in1k"
_BYTES_PER_ROOT = 32  # so that the stem's outputs, which stay below 63, fit in a byte


class Block(nn.Module):  # type: ignore[misc]
    def __init__(self, inputs: int, outputs: int, stride: int) -> None:
        super().__init__()
        self.conv1 = nn.Conv2d(inputs, outputs, 3, stride, 1, bias=False)
        self.bn1 = nn.BatchNorm2d(outputs)
        self.conv2 = nn.Conv2d(outputs, outputs, 3, 1, 1, bias=False)
        self.bn2 = nn.BatchNorm2d(outputs)
        self.downsample = nn.Sequential()
        if stride > 1:
            self.downsample.append(nn.Conv2d(inputs, outputs, 1, stride, bias=False))
            self.downsample.append(nn.BatchNorm2d(outputs))

    def forward(self, x: Tensor) -> Tensor:
        change = self.bn2(self.conv2(self.bn1(self.conv1(x)).relu_()))
        return (change + self.downsample(x)).relu_()


class Stem(nn.Module):  # type: ignore[misc]
    """The first layers. They find edges well enough as they are, and are never trained.

    Their output is therefore computed once for each example, and stored in bytes.
    """

    def __init__(self) -> None:
        super().__init__()
        self.conv1, self.bn1 = nn.Conv2d(3, 64, 7, 2, 3, bias=False), nn.BatchNorm2d(64)
        self.layer1 = nn.Sequential(Block(64, 64, 1))
        self.eval()

    def forward(self, pictures: Tensor) -> Tensor:
        """Examples × 16 × 16 × 64, from examples × 64 × 64 × 3 pixels in 0..1."""
        pictures = ((pictures - 0.45) / 0.225).permute(0, 3, 1, 2)
        edges = nn.functional.max_pool2d(self.bn1(self.conv1(pictures)), 3, 2, 1).relu_()
        return self.layer1(edges).permute(0, 2, 3, 1)


def edges_to_bytes(edges: Tensor) -> Tensor:
    return (edges.float().sqrt() * _BYTES_PER_ROOT + 0.5).clamp(max=255).byte()


def edges_from_bytes(stored: Tensor) -> Tensor:
    return stored.bfloat16().square_().mul_(_BYTES_PER_ROOT**-2)


class Backbone(nn.Module):  # type: ignore[misc]
    """The layers after the stem, which are trained further."""

    fine_channels, coarse_channels = 128, 256

    def __init__(self) -> None:
        super().__init__()
        self.layer2 = nn.Sequential(Block(64, 128, 2))
        self.layer3 = nn.Sequential(Block(128, 256, 2))

    def forward(self, edges: Tensor) -> tuple[Tensor, Tensor]:
        """Maps of 8×8 and 4×4."""
        fine = self.layer2(edges.permute(0, 3, 1, 2))
        return fine, self.layer3(fine)


def load_pretrained(layers: Stem | Backbone) -> None:
    from huggingface_hub import hf_hub_download
    from safetensors.torch import load_file

    weights = load_file(hf_hub_download(PRETRAINED, "model.safetensors"))
    layers.load_state_dict({name: weights[name] for name in layers.state_dict()})
