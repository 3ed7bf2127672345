"""Time the estimators that need a profile, and fit the learned one to each NUS camera."""

import argparse
import os
import time
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np

from ccstream.calibration.from_pictures import angles, from_pictures
from ccstream.calibration.known_lights import from_npz
from ccstream.calibration.world import WAVELENGTHS
from ccstream.light.estimators.manifold import make_table
from ccstream.light.methods import CALIBRATED, make_estimator
from tools.reproduce.funt import sony


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.bench.calibration", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with spectra/ and illuminants/")
    data, errors = parser.parse_args().data, []
    print("Mean degrees of the fitted estimator, three-fold")
    for path in sorted(data.glob("illuminants/nus-*.npz")):
        thumbnails, lights = from_npz(path, None)
        result = from_pictures(thumbnails, lights, None)
        assert result.lights
        errors.append(angles(result.lights.after, lights, "identity", "bt709"))
        print(f"  {path.stem:20} {errors[-1].mean():.2f}")
    print(f"  {'all':20} {np.concatenate(errors).mean():.2f}")

    print("ms on a 64×64 thumbnail: median, and 99th percentile")
    for method in (*CALIBRATED, "auto"):
        estimator, times = make_estimator(method, result.profile), []
        for thumbnail in thumbnails:
            began = time.perf_counter()
            estimator(thumbnail)
            times.append(1000 * (time.perf_counter() - began))
        print(f"  {method:16} {np.median(times):5.2f} {np.percentile(times, 99):5.2f}")
    sensors = sony(data)[0]
    began = time.perf_counter()
    make_table(WAVELENGTHS, sensors)
    print(f"The manifold's table takes {time.perf_counter() - began:.2f} s")


if __name__ == "__main__":
    main()
