"""Five seconds of real clips: under one lamp, with a card coming in, and with the lamp changed."""

from functools import cache
from itertools import islice
from pathlib import Path

import av
import numpy as np

from tools.score.measures import Array, angle, to_codes, to_light
from tools.score.subjects import Subject

RATE, FRAMES, EVENT = 25, 125, 50
WIDTH, HEIGHT = 320, 240
FIRST_LAMP, SECOND_LAMP = np.array([1, 0.9, 0.75]), np.array([1, 0.7, 0.35])
CARD, CARD_WIDTH, CARD_SPEED = (40, 80, 200), 128, 16  # the speed is in pixels a frame
LEFT_OUT = ("phone-hlg", "bigbuckbunny")  # HDR, and under a second long; animation


def score_steady(subject: Subject, data: Path) -> dict[str, float]:
    paths = [path for path in sorted(data.glob("video/*")) if not path.name.startswith(LEFT_OUT)]
    flicker, intruder, switch = np.mean([score_clip(subject, path) for path in paths], 0)
    return {"flicker": flicker, "intruder": intruder, "switch": switch}


def score_clip(subject: Subject, path: Path) -> tuple[float, float, float]:
    calm, carded, switched = (_gains(subject, frames) for frames in _versions(path))
    steps = angle(calm[1:], calm[:-1])[EVENT - 1 :]
    remaining = angle(switched * SECOND_LAMP, calm * FIRST_LAMP)[EVENT + RATE // 2 :]
    return np.sqrt(np.mean(steps**2)), angle(carded, calm)[EVENT:].max(), remaining.mean()


@cache
def _versions(path: Path) -> tuple[Array, Array, Array]:
    with av.open(str(path)) as clip:
        decoded = islice(clip.decode(video=0), FRAMES)
        frames = np.array(
            [f.to_ndarray(width=WIDTH, height=HEIGHT, format="rgb24") for f in decoded]
        )
    there_and_back = np.concatenate([frames, frames[::-1]])
    frames = there_and_back[np.arange(FRAMES) % len(there_and_back)]
    calm = _under(frames, FIRST_LAMP)
    carded = calm.copy()
    for count, frame in enumerate(carded[EVENT:], 1):
        frame[:, -min(count * CARD_SPEED, CARD_WIDTH) :] = CARD
    return calm, carded, np.concatenate([calm[:EVENT], _under(frames[EVENT:], SECOND_LAMP)])


def _under(frames: Array, lamp: Array) -> Array:
    table = to_codes(to_light(np.arange(256))[:, None] * lamp)
    return np.stack([table[:, c][frames[..., c]] for c in range(3)], -1)


def _gains(subject: Subject, frames: Array) -> Array:
    """What each frame's mid-tones were multiplied by, on the half that the card never reaches."""
    correct, gains = subject.start_video(), []
    sampled = np.s_[::4, : WIDTH // 2 : 4]
    for number, frame in enumerate(frames):
        before, after = frame[sampled], correct(frame, number / RATE)[sampled]
        mid_tones = ((before > 20) & (before < 235)).all(-1)
        gains.append(to_light(after[mid_tones]).sum(0) / to_light(before[mid_tones]).sum(0))
    return np.array(gains)
