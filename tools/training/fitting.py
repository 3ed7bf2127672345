"""Fit the network to the examples, with a process on each core.

The processes share one set of weights and update it without locks (Niu, Recht, Ré and Wright,
"Hogwild!"). The layers are too small for threads within one step to gain as much.
"""

import os
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from ccstream.core.frame import Array
from tools.training.examples import SENSOR_GROUP
from tools.training.network import Network
from tools.training.objective import Batch, error_left, loss_of, predict, predict_all, to_batch
from tools.training.studio import GROUPS

BATCH = 64
_BACKBONE_RATE = 4e-4
_WARMING_STEPS = 200
_BLOCKS_PER_STEP = 160  # a new choice each time, which also guards against memorising scenes
_STEPS_PER_CHECKPOINT = 2000


@dataclass(frozen=True)
class Phase:
    steps: int
    with_shapes: bool  # False leaves the backbone out, which makes a step three times as quick
    rate: float = 4e-3  # the learning rate at first; it falls to zero


@dataclass(frozen=True)
class Job:
    phase: Phase
    training: list[Path]
    validation: Path
    checkpoint: Path  # if it exists, the fit goes on from it
    seed: int


def fit(network: Network, job: Job) -> None:
    steps_done = torch.zeros((), dtype=torch.int64).share_memory_()
    if job.checkpoint.exists():
        saved = torch.load(job.checkpoint, weights_only=True)
        network.load_state_dict(saved["network"])
        steps_done += saved["steps"]
    network.to(memory_format=torch.channels_last).share_memory()
    torch.multiprocessing.spawn(_work, (network, job, steps_done), os.cpu_count() or 1)
    _save(network, job, job.phase.steps, [])


def _work(worker: int, network: Network, job: Job, steps_done: Tensor) -> None:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    random = np.random.default_rng([job.seed, worker, int(steps_done)])
    torch.manual_seed(random.integers(2**32))
    optimisers, losses = _optimisers(network, job.phase.rate), []
    groups = [(group, group["lr"]) for x in optimisers for group in x.param_groups]
    for own_steps, batch in enumerate(_batches(job, random), 1):
        step = int(steps_done.add_(1))
        if step > job.phase.steps:
            return
        for group, rate in groups:
            group["lr"] = rate * min(own_steps / _WARMING_STEPS, 1) * (1 - step / job.phase.steps)
        loss = loss_of(predict(network.train(), batch), batch)
        network.zero_grad()
        loss.backward()
        if torch.nn.utils.clip_grad_norm_(network.parameters(), 2.0).isfinite():
            for optimiser in optimisers:
                optimiser.step()
        losses.append(loss.item())
        if step % _STEPS_PER_CHECKPOINT == 0 and step < job.phase.steps:
            _save(network, job, step, losses)
            losses = []


def _optimisers(network: Network, rate: float) -> list[torch.optim.Optimizer]:
    """Muon for the hidden layers' matrices, and AdamW for the rest."""
    backbone, matrices, others = [], [], []
    for name, values in network.named_parameters():
        if name.startswith("backbone."):
            backbone.append(values)
        elif values.ndim == 2 and min(values.shape) >= 16:
            matrices.append(values)
        else:
            others.append(values)
    groups = [{"params": others}, {"params": backbone, "lr": _BACKBONE_RATE}]
    return [
        torch.optim.Muon(matrices, rate, weight_decay=0.08, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(groups, rate, weight_decay=0.08, fused=True),
    ]


def _batches(job: Job, random: np.random.Generator) -> Iterator[Batch]:
    files = [np.load(path, mmap_mode="r") for path in job.training]
    while True:
        parts = [files[index] for index in random.integers(len(files), size=8)]
        examples = np.concatenate([x[random.integers(len(x), size=BATCH // 8)] for x in parts])
        batch = to_batch(examples, job.phase.with_shapes)
        first = random.integers(batch["weights"].shape[1] - _BLOCKS_PER_STEP + 1)
        for name in ("features", "weights", "areas"):
            batch[name] = batch[name][:, first : first + _BLOCKS_PER_STEP]
        yield batch


def _save(network: Network, job: Job, step: int, losses: list[float]) -> None:
    torch.save({"network": network.state_dict(), "steps": step}, job.checkpoint)
    training = f"loss {np.mean(losses):.3f}; " if losses else ""
    report = _report(network, np.load(job.validation, mmap_mode="r"), job.phase.with_shapes)
    print(f"{time.strftime('%X')} step {step}: {training}{report}", flush=True)


def _report(network: Network, examples: Array, with_shapes: bool) -> str:
    batch, prediction = to_batch(examples, False), predict_all(network, examples, with_shapes)
    error = error_left(batch, prediction.cast, prediction.tone_curve)
    left = [
        f"{name} {error[(batch['group'] == group) & batch['wrong']].mean():.2f}"
        for group, name in enumerate(GROUPS)
    ]
    left.append(f"linear data {error[batch['group'] == SENSOR_GROUP].mean():.2f}")
    return f"validation loss {loss_of(prediction, batch):.3f}, left in {', '.join(left)}"
