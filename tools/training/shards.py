"""Make the examples in worker processes, and keep them as compact arrays."""

import multiprocessing
from pathlib import Path

import cv2
import numpy as np

from ccstream.frame import Array
from ccstream.light.features import COUNT
from tools.training.examples import Studio, load_scenes

BLOCKS = 320  # kept of each example's 1,024: nearly as telling, and three times as quick
SHARD = 20_000


def make_shard(data: Path, seed: int, count: int, held_out: bool, path: Path) -> None:
    """Rows of: the cast, whether it is wrong, then each block's features and weight."""
    cv2.setNumThreads(1)  # there is a worker for each core already
    scenes = [scene for scene in load_scenes(data) if scene.held_out == held_out]
    studio, random = Studio(scenes, data, seed), np.random.default_rng(seed)
    rows = np.empty((count, 3 + BLOCKS * (COUNT + 1)), np.float16)
    for row in rows:
        example = studio.example()
        chosen = random.permutation(len(example.weights))[:BLOCKS]
        blocks = np.column_stack([example.features[chosen], example.weights[chosen]])
        row[:] = np.concatenate([example.cast, [example.wrong], blocks.ravel()])
    np.save(path, rows)


def make_examples(data: Path, seed: int, count: int, folder: Path) -> tuple[list[Array], Array]:
    """The training shards and the held-out one. Those already in `folder` are used as they are."""
    jobs = [(data, seed * 1000, min(count, 4000), True, folder / "held-out.npy")]
    for i, start in enumerate(range(0, count, SHARD), 1):
        jobs.append((data, seed * 1000 + i, min(SHARD, count - start), False, folder / f"{i}.npy"))
    with multiprocessing.get_context("spawn").Pool() as pool:
        pool.starmap(make_shard, [job for job in jobs if not job[-1].exists()], chunksize=1)
    held_out, *shards = (np.load(job[-1]) for job in jobs)
    return shards, held_out
