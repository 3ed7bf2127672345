"""The network in PyTorch. ccstream/light/estimators/learned.py is the same thing in NumPy."""

import torch
from torch import Tensor, nn

from ccstream.light.features import CHROMA, COUNT

WIDTH, HEADS, HIDDEN = 64, 8, 192


class Network(nn.Module):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__()
        summary = WIDTH + 4 * HEADS
        self.embed = nn.Linear(COUNT, WIDTH)
        self.mix = nn.Linear(WIDTH, WIDTH)
        self.attend = nn.Linear(WIDTH, HEADS)
        self.context = nn.Linear(summary, 2 * WIDTH)
        self.guess = nn.Linear(2 * WIDTH, 2)
        self.bias = nn.Linear(2 * WIDTH, WIDTH)
        self.relight = nn.Linear(4, WIDTH, bias=False)
        self.embed2 = nn.Linear(WIDTH, WIDTH, bias=False)
        self.mix2 = nn.Linear(WIDTH, WIDTH)
        self.attend2 = nn.Linear(WIDTH, HEADS)
        self.head = nn.Linear(summary + 2 * WIDTH + 2, HIDDEN)
        self.head2 = nn.Linear(HIDDEN, HIDDEN)
        self.out = nn.Linear(HIDDEN, 4)

    def forward(self, features: Tensor, weights: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        """The first guess at the cast, the final one, ln of its error, and the odds' logit."""
        chroma = features[..., CHROMA] / 2
        shares = (weights / weights.sum(1, keepdim=True))[:, None]
        with _half_precision():
            blocks = self.mix(self.embed(features).relu_()).relu_()
            scores, pooled = self.attend(blocks), shares @ blocks
        summary, centre = _summarise(pooled, scores, chroma, weights)
        context = self.context(summary).relu()
        guess = centre + self.guess(context)

        relit = 4 * (chroma - guess[:, None])
        with _half_precision():
            hidden = self.embed2(blocks) + self.relight(torch.cat([relit, relit.abs()], -1))
            blocks = self.mix2((hidden + self.bias(context)[:, None]).relu_()).relu_()
            scores, pooled = self.attend2(blocks), shares @ blocks
        summary, centre = _summarise(pooled, scores, relit, weights)
        hidden = self.head(torch.cat([summary, context, 4 * guess], -1)).relu()
        out = self.out(self.head2(hidden).relu())
        return guess, guess + (centre + out[:, :2]) / 4, out[:, 2] - 2.5, out[:, 3]


def _half_precision() -> torch.autocast:
    """For the layers that run on every block, which is most of the work."""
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
