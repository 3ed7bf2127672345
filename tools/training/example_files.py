"""Make the examples in worker processes, and keep them in files."""

import multiprocessing
from pathlib import Path

import cv2
import numpy as np
import torch

from ccstream.core.frame import Array
from tools.training.backbone import Stem, edges_to_bytes, load_pretrained
from tools.training.cameras import load_cameras
from tools.training.examples import EXAMPLE, draw_examples
from tools.training.sources import load_sources
from tools.training.studio import Studio

_PER_FILE = 20_000  # about 0.6 GB
_FOR_VALIDATION = 10_000
_AT_ONCE = 8  # pictures through the stem; more would not stay in the processor's cache


def make_example_files(data: Path, seed: int, count: int, folder: Path) -> tuple[list[Path], Path]:
    """The files for training, and the one for validation. Those already in `folder` are reused."""
    jobs = [(data, seed * 1000, min(count, _FOR_VALIDATION), True, folder / "validation.npy")]
    for number, start in enumerate(range(0, count, _PER_FILE), 1):
        size = min(_PER_FILE, count - start)
        jobs.append((data, seed * 1000 + number, size, False, folder / f"{number}.npy"))
    with multiprocessing.get_context("spawn").Pool() as pool:
        pool.starmap(_make_file, [job for job in jobs if not job[-1].exists()], chunksize=1)
    validation, *training = (job[-1] for job in jobs)
    return training, validation


def _make_file(data: Path, seed: int, count: int, validation: bool, path: Path) -> None:
    cv2.setNumThreads(1)  # there is a worker for each core already
    torch.set_num_threads(1)
    studio = Studio(load_sources(data, validation), load_cameras(data / "spectra"), seed)
    stem, examples = Stem(), np.empty(count, EXAMPLE)
    load_pretrained(stem)
    stem.to(torch.bfloat16, memory_format=torch.channels_last)
    for start in range(0, count, _AT_ONCE):
        drawn, pictures = draw_examples(studio, min(_AT_ONCE, count - start))
        drawn["edges"] = _edges_in(pictures, stem)
        examples[start : start + _AT_ONCE] = drawn
    unfinished = path.with_suffix(".part.npy")
    np.save(unfinished, examples)
    unfinished.rename(path)


def _edges_in(pictures: Array, stem: Stem) -> Array:
    with torch.no_grad():
        return edges_to_bytes(stem(torch.from_numpy(pictures).bfloat16())).numpy()
