"""Train the learned estimator. Needs the `train` extra; docs/model.md describes the method."""

import argparse
import os
from dataclasses import replace
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
# The workers' large arrays are then recycled by glibc, instead of being faulted in afresh.
os.environ["MALLOC_MMAP_THRESHOLD_"] = os.environ["MALLOC_TRIM_THRESHOLD_"] = str(10**9)

import numpy as np
import torch

from tools.training.backbone import Stem, load_pretrained
from tools.training.example_files import make_example_files
from tools.training.export import network_arrays, stem_arrays
from tools.training.fitting import Job, Phase, fit
from tools.training.network import Network

WEIGHTS = Path(__file__).parents[2] / "ccstream" / "light" / "estimators" / "learned.npz"
PHASES = {
    "start": Phase(10_000, with_shapes=False),
    "longer": Phase(30_000, with_shapes=False),
    "second-start": Phase(14_000, with_shapes=False),
    "add-shapes": Phase(12_000, with_shapes=True),
    "finish-shapes": Phase(6_000, with_shapes=True, rate=2e-3),
}
# Each network of the ensemble, and its phases. A phase that two of them share is run once.
NETWORKS = {
    "colours-1": ("start", "longer"),
    "colours-2": ("second-start",),
    "shapes": ("start", "add-shapes", "finish-shapes"),
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.training", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with finished/, illuminants/, spectra/")
    parser.add_argument("work", type=Path, help="a folder for examples and checkpoints, to resume")
    parser.add_argument("--output", type=Path, default=WEIGHTS)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--examples", type=int, default=600_000, help="28 kB each, on disk")
    parser.add_argument("--length", type=float, default=1.0, help="scales the number of steps")
    arguments = parser.parse_args()
    work, seed = arguments.work, arguments.seed
    work.mkdir(parents=True, exist_ok=True)
    training, validation = make_example_files(arguments.data, seed, arguments.examples, work)

    stem = Stem()
    load_pretrained(stem)
    weights = stem_arrays(stem)
    for name, phase_names in NETWORKS.items():
        torch.manual_seed(seed + list(PHASES).index(phase_names[0]))
        network = Network()
        load_pretrained(network.backbone)
        for phase_name in phase_names:
            phase = PHASES[phase_name]
            phase = replace(phase, steps=max(round(phase.steps * arguments.length), 1))
            checkpoint, own_seed = work / f"{phase_name}.pt", seed + list(PHASES).index(phase_name)
            print(f"{name}: {phase_name}", flush=True)
            fit(network, Job(phase, training, validation, checkpoint, own_seed))
        weights |= network_arrays(name, network, phase.with_shapes)
    np.savez(arguments.output, **weights)  # type: ignore[arg-type]


if __name__ == "__main__":
    main()
