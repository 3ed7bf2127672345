"""Train the learned estimator on Cube+ and INTEL-TAU. Needs the `train` extra."""

import argparse
import os
import tempfile
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np

from tools.training.shards import make_examples

WEIGHTS = Path(__file__).parents[2] / "ccstream" / "light" / "estimators" / "learned.npz"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.training", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with illuminants/ and spectra/")
    parser.add_argument("--output", type=Path, default=WEIGHTS)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--examples", type=int, default=280_000)
    parser.add_argument("--epochs", type=int, default=15)
    parser.add_argument("--keep", type=Path, help="a folder to keep the examples in, and reuse")
    arguments = parser.parse_args()
    from tools.training.fitting import fit  # the workers do without PyTorch

    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        folder.mkdir(exist_ok=True)
        shards, held_out = make_examples(arguments.data, arguments.seed, arguments.examples, folder)
    weights = fit(shards, held_out, arguments.epochs, arguments.seed)
    np.savez(arguments.output, **weights)  # type: ignore[arg-type]


if __name__ == "__main__":
    main()
