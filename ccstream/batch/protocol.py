"""What the client and its workers say to each other, as JSON and through the shared folder."""

from pathlib import Path
from typing import Literal

import msgspec

from ccstream import __version__
from ccstream.batch.state import Job

StepName = Literal["begin", "whole", "render", "join"]


class Order(msgspec.Struct):
    job: Job
    step: StepName
    piece: int = 0
    release: str = __version__


class Answer(msgspec.Struct):
    # "failed" is one file's trouble; "unfit" is the worker's, and would be every file's.
    outcome: Literal["done", "analysed", "unsplittable", "failed", "crashed", "unfit"]
    message: str = ""
    seconds: float = 0.0


class Analysis(msgspec.Struct):
    pieces: int
    frames: int
    mired: float  # the mired shift of the frame on the contact sheet
    warnings: list[str]


def piece_file(job: Job, index: int, kind: Literal["plan", "video"]) -> Path:
    return job.work / f"{index}.{kind}"
