"""Training examples as compact records."""

import numpy as np

from ccstream.core.frame import Array, Frame
from ccstream.light.developing import develop, rough_setting
from ccstream.light.features import COUNT, PICTURE_SIDE, describe
from ccstream.light.thumbnail import Thumbnail, make_thumbnail
from tools.training.rendering import Random, degraded
from tools.training.studio import GROUPS, Studio

BLOCKS = 256  # kept of up to 1,024: nearly as telling, and much quicker to train on
PIXELS = 96  # on which the loss is measured
RIGHT_SHARE = 0.27  # of finished pictures, those whose white balance is right
SENSOR_SHARE = 0.07  # of all examples, those that are linear data
SENSOR_GROUP = len(GROUPS)

EXAMPLE = np.dtype(
    [
        ("edges", np.uint8, (16, 16, 64)),  # what the backbone's stem finds in the picture
        ("features", np.float16, (BLOCKS, COUNT)),
        ("weights", np.float16, BLOCKS),
        ("areas", np.uint8, BLOCKS),
        ("group", np.uint8),  # a place in GROUPS, or SENSOR_GROUP
        ("wrong", np.bool_),
        # Of a finished picture: the same pixels, as they are and as they should be.
        ("seen", np.uint8, (PIXELS, 3)),
        ("truth", np.uint8, (PIXELS, 3)),
        # Of linear data: 1 and the chroma that it was developed for, and the cast that this left.
        ("sensor", np.float32, 3),
        ("cast", np.float32, 2),
    ]
)


def draw_examples(studio: Studio, count: int) -> tuple[Array, Array]:
    """Examples that lack only their edges, and the pictures to find those in."""
    examples = np.zeros(count, EXAMPLE)
    pictures = np.empty((count, PICTURE_SIDE, PICTURE_SIDE, 3), np.float32)
    for example, picture in zip(examples, pictures, strict=True):
        is_sensor = studio.random.random() < SENSOR_SHARE
        thumbnail = (_draw_sensor_data if is_sensor else _draw_finished)(studio, example)
        description = describe(thumbnail)
        chosen = np.resize(studio.random.permutation(len(description.weights)), BLOCKS)
        picture[:] = description.picture
        example["features"] = description.features[chosen]
        example["weights"] = description.weights[chosen]
        example["areas"] = description.areas[chosen]
    return examples, pictures


def _draw_finished(studio: Studio, example: np.void) -> Thumbnail:
    random = studio.random
    example["wrong"] = wrong = random.random() >= RIGHT_SHARE
    pair = studio.pair(wrong)
    seen, truth = pair.seen.reshape(-1, 3), pair.truth.reshape(-1, 3)
    pixels = random.integers(len(truth), size=3 * PIXELS)
    pixels = pixels[np.argsort(~truth[pixels].any(1), kind="stable")[:PIXELS]]  # black ones last
    example["seen"], example["truth"] = seen[pixels], truth[pixels]
    example["group"] = GROUPS.index(pair.group)
    return _perhaps_masked(random, make_thumbnail(Frame.from_array(degraded(random, pair.seen))))


def _draw_sensor_data(studio: Studio, example: np.void) -> Thumbnail:
    picture, light = studio.sensor_picture()
    thumbnail = make_thumbnail(Frame.from_array(picture, transfer="linear"))
    setting = rough_setting(thumbnail)
    example["group"], example["sensor"] = SENSOR_GROUP, (1, *setting)
    example["cast"] = np.log(light[::2] / light[1]) - setting
    return develop(thumbnail, "identity", setting)


def _perhaps_masked(random: Random, thumbnail: Thumbnail) -> Thumbnail:
    """At times with a box left out or all else left out, as by `ignore`, `region` or black bars."""
    if random.random() > 0.06:
        return thumbnail
    mask = np.zeros_like(thumbnail.valid)
    top, left = (random.uniform(0, 0.45, 2) * mask.shape).astype(int)
    bottom, right = (random.uniform(0.55, 1.1, 2) * mask.shape).astype(int)
    mask[top:bottom, left:right] = 1
    return thumbnail.within(mask if mask.mean() > 0.5 or random.random() < 0.5 else 1 - mask)
