"""Train the learned estimator. Needs the `train` extra; docs/model.md describes the method."""

import argparse
import os
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
# The workers' large arrays are then recycled by glibc, which makes a step a third quicker.
os.environ["MALLOC_MMAP_THRESHOLD_"] = os.environ["MALLOC_TRIM_THRESHOLD_"] = str(10**9)

import numpy as np
import torch

from tools.training.backbone import Stem, load_pretrained
from tools.training.example_files import make_example_files
from tools.training.export import plain_arrays
from tools.training.fitting import Phase, fit
from tools.training.network import Network

WEIGHTS = Path(__file__).parents[2] / "ccstream" / "light" / "estimators" / "learned.npz"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.training", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with finished/, illuminants/, spectra/")
    parser.add_argument("work", type=Path, help="a folder for examples and checkpoints, to resume")
    parser.add_argument("--output", type=Path, default=WEIGHTS)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--examples", type=int, default=440_000)
    parser.add_argument(
        "--steps",
        type=int,
        nargs="+",
        default=[10_000, 12_000],
        help="of each phase; the first leaves the backbone out",
    )
    arguments = parser.parse_args()
    work, seed = arguments.work, arguments.seed
    work.mkdir(parents=True, exist_ok=True)
    training, validation = make_example_files(arguments.data, seed, arguments.examples, work)

    torch.manual_seed(seed)
    stem, network = Stem(), Network()
    load_pretrained(stem)
    load_pretrained(network.backbone)
    for number, steps in enumerate(arguments.steps):
        checkpoint = work / f"phase-{number + 1}.pt"
        fit(network, Phase(steps, number > 0, training, validation, checkpoint, seed + number))
    np.savez(arguments.output, **plain_arrays(stem, network))  # type: ignore[arg-type]


if __name__ == "__main__":
    main()
