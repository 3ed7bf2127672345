"""Fit the network to the examples."""

import numpy as np
import torch
from torch import Tensor

from ccstream.frame import Array
from ccstream.light.features import COUNT
from tools.training.network import Network

BATCH = 96
BLOCKS_PER_STEP = 160  # a new choice each time, which also guards against memorising scenes


def _unpack(rows: Array, blocks: slice = slice(None)) -> tuple[Tensor, Tensor, Tensor, Tensor]:
    cells = torch.from_numpy(rows[:, 3:]).reshape(len(rows), -1, COUNT + 1)[:, blocks].float()
    labels = torch.from_numpy(rows[:, :3]).float()
    return cells[..., :COUNT], cells[..., COUNT] + 1e-6, labels[:, :2], labels[:, 2]


def _distance(a: Tensor, b: Tensor) -> Tensor:
    """In ln RGB, perpendicular to grey; 0.03 is about one degree."""
    red, blue = (a - b).unbind(-1)
    return ((red * red + blue * blue - red * blue) * (2 / 3) + 1e-5).sqrt()


def _loss(
    network: Network, features: Tensor, weights: Tensor, cast: Tensor, wrong: Tensor
) -> Tensor:
    guess, final, log_error, logit = network(features, weights)
    error = _distance(final, cast)
    # The cast is asked for as if the picture were wrong; whether it is has its own output.
    colour = (wrong + 0.15 * (1 - wrong)) * (error + 0.3 * _distance(guess, cast))
    calibration = wrong * (error.detach() / log_error.exp() + log_error)
    verdict = torch.nn.functional.binary_cross_entropy_with_logits(logit, wrong)
    return 10 * colour.mean() + 0.2 * calibration.mean() + verdict


def fit(shards: list[Array], held_out: Array, epochs: int, seed: int) -> dict[str, Array]:
    torch.manual_seed(seed)
    torch.set_num_threads(1)  # the layers are too small to gain from more
    torch.set_flush_denormal(True)
    random, network = np.random.default_rng(seed), Network()
    steps = epochs * sum(len(shard) // BATCH for shard in shards)
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.08, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, 2.5e-3, total_steps=steps, pct_start=0.1
    )
    for epoch in range(epochs):
        losses = []
        for shard in shards:
            order = random.permutation(len(shard))[: len(shard) // BATCH * BATCH]
            for rows in order.reshape(-1, BATCH):
                first = random.integers(shard.shape[1] // (COUNT + 1) - BLOCKS_PER_STEP + 1)
                loss = _loss(network, *_unpack(shard[rows], slice(first, first + BLOCKS_PER_STEP)))
                optimiser.zero_grad()
                loss.backward()
                torch.nn.utils.clip_grad_norm_(network.parameters(), 2.0)
                optimiser.step()
                schedule.step()
                losses.append(loss.item())
        print(
            f"epoch {epoch + 1}: loss {np.mean(losses):.3f}; {_report(network, held_out)}",
            flush=True,
        )
    return {name: value.numpy() for name, value in network.state_dict().items()}


def _report(network: Network, rows: Array) -> str:
    features, weights, cast, wrong = _unpack(rows)
    with torch.no_grad():
        loss = _loss(network, features, weights, cast, wrong)
        _, final, _, logit = network(features, weights)
    is_wrong = wrong > 0
    return (
        f"held out: loss {loss:.3f}, error {_distance(final, cast)[is_wrong].mean():.4f}, "
        f"casts missed {(logit[is_wrong] < 0).float().mean():.1%}, "
        f"false alarms {(logit[~is_wrong] > 0).float().mean():.1%}"
    )
