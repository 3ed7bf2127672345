"""The `ccstream` command, with a virtual camera whose driver throws the frames away."""

import os
from typing import Any

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import pyvirtualcam

from ccstream.__main__ import main


class NoDriver:
    def __init__(self, **settings: Any) -> None:
        self.send = self.close = lambda *frame: None
        self.device = lambda: "none"


if __name__ == "__main__":
    pyvirtualcam.camera.BACKENDS = {"none": NoDriver}
    main()
