"""The network in PyTorch. ccstream/light/network.py is the same thing in NumPy."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from ccstream.light.features import AREAS, CHROMA, COUNT
from tools.training.backbone import Backbone

WIDTH, HEADS, HIDDEN, SCENE = 64, 8, 192, 64


class Prediction(NamedTuple):
    guess: Tensor  # of the cast, before the second look
    cast: Tensor
    log_error: Tensor
    odds: Tensor  # ln of the odds that there is a cast
    tone_curve: Tensor


class Network(nn.Module):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__()
        summary = WIDTH + 4 * HEADS
        self.backbone = backbone = Backbone()
        self.fine = nn.Linear(backbone.fine_channels, WIDTH, bias=False)
        self.coarse = nn.Linear(backbone.coarse_channels, WIDTH, bias=False)
        self.scene = nn.Linear(backbone.coarse_channels, SCENE)
        self.embed = nn.Linear(COUNT, WIDTH)
        self.mix = nn.Linear(WIDTH, WIDTH)
        self.attend = nn.Linear(WIDTH, HEADS)
        self.context = nn.Linear(summary + SCENE + 3, 2 * WIDTH)
        self.guess = nn.Linear(2 * WIDTH, 2)
        self.bias = nn.Linear(2 * WIDTH, WIDTH)
        self.relight = nn.Linear(4, WIDTH, bias=False)
        self.embed2 = nn.Linear(WIDTH, WIDTH, bias=False)
        self.mix2 = nn.Linear(WIDTH, WIDTH)
        self.attend2 = nn.Linear(WIDTH, HEADS)
        self.head = nn.Linear(summary + 2 * WIDTH + 2, HIDDEN)
        self.head2 = nn.Linear(HIDDEN, HIDDEN)
        self.out = nn.Linear(HIDDEN, 5)
        # The backbone joins a network that is already trained, so at first it must say little.
        with torch.no_grad():
            for layer in (self.fine, self.coarse, self.scene):
                layer.weight *= 0.1
        # It leaves out whole channels of the backbone, so that no photograph is learned by heart.
        self.dropout = nn.Dropout2d(0.15)

    def forward(
        self, edges: Tensor | None, features: Tensor, weights: Tensor, areas: Tensor, sensor: Tensor
    ) -> Prediction:
        chroma = features[..., CHROMA] / 2
        shares = (weights / weights.sum(1, keepdim=True))[:, None]
        with _half_precision():
            if edges is None:  # a network that goes by colours alone
                shapes, scene = 0, torch.zeros(len(features), SCENE)
            else:
                shapes, scene = self._recognise(edges)
                shapes = nn.functional.one_hot(areas, AREAS**2).to(shapes.dtype) @ shapes
            blocks = self.mix((self.embed(features) + shapes).relu_()).relu_()
            scores, pooled = self.attend(blocks), shares @ blocks
        summary, centre = _summarise(pooled, scores, chroma, weights)
        context = self.context(torch.cat([summary, scene.float(), 2 * sensor], -1)).relu()
        guess = centre + self.guess(context)

        relit = 4 * (chroma - guess[:, None])
        with _half_precision():
            hidden = self.embed2(blocks) + self.relight(torch.cat([relit, relit.abs()], -1))
            hidden = hidden + self.bias(context)[:, None] + shapes
            blocks = self.mix2(hidden.relu_()).relu_()
            scores, pooled = self.attend2(blocks), shares @ blocks
        summary, centre = _summarise(pooled, scores, relit, weights)
        hidden = self.head(torch.cat([summary, context, 4 * guess], -1)).relu()
        out = self.out(self.head2(hidden).relu())
        cast = guess + (centre + out[:, :2]) / 4
        return Prediction(guess, cast, out[:, 2] - 2.5, out[:, 3], out[:, 4].sigmoid())

    def _recognise(self, edges: Tensor) -> tuple[Tensor, Tensor]:
        """What each area of the picture shows, and what the whole does."""
        fine, coarse = (self.dropout(x).permute(0, 2, 3, 1) for x in self.backbone(edges))
        enlarged = self.coarse(coarse).repeat_interleave(2, 1).repeat_interleave(2, 2)
        shapes = (self.fine(fine) + enlarged).flatten(1, 2)
        return shapes / 2, self.scene(coarse).relu().mean((1, 2))


def _half_precision() -> torch.autocast:
    """For the layers that run on every pixel or block, which is most of the work."""
    return torch.autocast("cpu", torch.bfloat16)


def _summarise(
    pooled: Tensor, scores: Tensor, chroma: Tensor, weights: Tensor
) -> tuple[Tensor, Tensor]:
    attention = (3 * scores.transpose(1, 2).float() + weights.log()[:, None]).softmax(-1)
    moments = attention @ torch.cat([chroma, chroma * chroma], -1)
    means = moments[..., :2]
    spreads = (moments[..., 2:] - means * means).clamp(min=0).add(1e-3).sqrt()
    return torch.cat(
        [2 * pooled[:, 0].float(), 2 * means.flatten(1), 2 * spreads.flatten(1)], -1
    ), means[:, 0]
