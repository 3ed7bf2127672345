"""Choose DOUBT in ccstream/light/estimators/learned.py, on the validation split.

Run it after training. It prints the harm to right pictures and the error left in wrong ones for a
range of thresholds, and marks the one with the least cost.
"""

import argparse
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ccstream.core.frame import Array, Frame
from ccstream.light.estimators.learned import USUAL_CAUTION, share_to_remove
from ccstream.light.features import describe
from ccstream.light.illuminant import Illuminant
from ccstream.light.network import Prediction, predict
from ccstream.light.removal import remove_light
from ccstream.light.thumbnail import make_thumbnail
from tools.score.measures import colour_differences
from tools.training.cameras import load_cameras
from tools.training.rendering import degraded
from tools.training.sources import load_sources
from tools.training.studio import Studio

GROUPS = ("people", "things", "raw scenes")
_SHARES = np.linspace(0, 1, 5)  # of the correction; errors in between are interpolated
_HARM_COSTS = {"people": 1.0, "things": 0.5, "raw scenes": 0.5}  # against 1 for an error left


@dataclass(frozen=True)
class Trial:
    group: str
    wrong: bool
    prediction: Prediction
    errors: Array  # CIEDE2000 from the truth, at each of _SHARES


def run_trials(data: Path, count: int) -> list[Trial]:
    studio = Studio(load_sources(data, validation=True), load_cameras(data / "spectra"), seed=1)
    trials = []
    for wrong in [False, True] * (count // 2):
        pair = studio.pair(wrong)
        if not pair.truth[::3, ::3].any():
            continue
        seen = Frame.from_array(degraded(studio.random, pair.seen))
        prediction = predict(describe(make_thumbnail(seen)))
        results = [_corrected(pair.seen, prediction, share) for share in _SHARES]
        errors = colour_differences(results, [pair.truth] * len(results))
        trials.append(Trial(pair.group, wrong, prediction, errors))
    return trials


def _corrected(picture: Array, prediction: Prediction, share: float) -> Array:
    light = Illuminant.from_chroma(share * prediction.cast, 1, "bt709")
    light = replace(light, basis="sharp", tone_curve=prediction.tone_curve)
    return remove_light(Frame.from_array(picture), light).planes[0]


def harm_and_left(trials: list[Trial], group: str, doubt: tuple[float, float]) -> Array:
    errors: dict[bool, list[float]] = {False: [], True: []}
    for trial in trials:
        if trial.group == group:
            share = share_to_remove(trial.prediction.odds, USUAL_CAUTION, doubt)
            errors[trial.wrong].append(float(np.interp(share, _SHARES, trial.errors)))
    return np.array([np.mean(errors[False]), np.mean(errors[True])])


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m tools.training.thresholds", description=__doc__
    )
    parser.add_argument("data", type=Path, help="the folder with finished/, illuminants/, spectra/")
    parser.add_argument("--pictures", type=int, default=6000)
    arguments = parser.parse_args()
    trials, costs = run_trials(arguments.data, arguments.pictures), {}
    print(f"{'DOUBT':12}", *(f"{group + ': harm, left':>24}" for group in GROUPS))
    for start in np.arange(-1, 3, 0.25):
        doubt = (float(start), float(start) + 1)
        scores = {group: harm_and_left(trials, group, doubt) for group in GROUPS}
        costs[doubt] = sum(_HARM_COSTS[x] * harm + left for x, (harm, left) in scores.items())
        print(f"{doubt!s:12}", *(f"{harm:18.2f} {left:5.2f}" for harm, left in scores.values()))
    print("The least cost is at", min(costs, key=costs.__getitem__))


if __name__ == "__main__":
    main()
