"""The correction in plain float64 NumPy, pixel by pixel, for the kernels to be tested against."""

from dataclasses import replace

import numpy as np

from ccstream.colour.bases import basis_matrices
from ccstream.colour.transfer import TRANSFERS
from ccstream.colour.ycbcr import coding
from ccstream.core.frame import Frame, guess_tags
from ccstream.core.layout import LAYOUTS
from ccstream.light.illuminant import Illuminant

FINISHED = ("srgb", "bt1886", "gamma22", "gamma28")


def random_frame(layout, width, height, seed=0, roughness=1.0, **tags):
    """Every code that the layout can hold, in planes with padded rows."""
    layout, random = LAYOUTS[layout], np.random.default_rng(seed)
    planes = []
    for shape in layout.shapes(width, height):
        padded = (shape[0], shape[1] + 5, *shape[2:])
        level = random.random((shape[0] // 4 + 1, 1, *shape[2:])).repeat(4, 0)[: shape[0]]
        values = roughness * random.random(padded) + (1 - roughness) * level
        values = values if layout.depth == 32 else np.rint(values * layout.peak)
        planes.append(values.astype(layout.dtype)[:, : shape[1]])
    return Frame(tuple(planes), layout, guess_tags(layout, width, height, **tags))


def random_light(seed, grid=(1, 1), removal="balance", basis="identity"):
    random = np.random.default_rng(seed)
    reach = 1.3 if basis == "identity" else random.choice([0.05, 0.2, 0.6])
    light = Illuminant.from_colours(
        np.exp(random.uniform(-reach, reach, (*grid, 3))), 1, "bt709", basis
    )
    return replace(light, removal=removal, level=random.uniform(0.05, 0.3, grid), basis=basis)


def footage_like(layout, seed, **tags):
    """Rows of one colour each, from muted to bold and from smooth to grainy."""
    layout, random, rows = LAYOUTS[layout], np.random.default_rng(seed), 500
    grain, boldness = (random.choice(x, (rows, 1)) for x in ([0.5, 2, 6, 20], [3, 10, 25, 60]))
    level = random.uniform(10, 245, (rows, 1))
    luma = level.repeat(2, 0) + grain.repeat(2, 0) * random.uniform(-1, 1, (2 * rows, 64))
    chroma = (
        128 + boldness * random.normal(0, 1, (2, rows, 1)) + random.uniform(-1, 1, (2, rows, 32))
    )
    planes = (
        np.rint(p.clip(0, 255) * 2 ** (layout.depth - 8)).astype(layout.dtype)
        for p in (luma, *chroma)
    )
    return Frame(tuple(planes), layout, guess_tags(layout, 1920, 1080, **tags))


def chroma_index(frame):
    """The chroma row of each picture row, and the chroma column of each column."""
    across, down = frame.layout.chroma_shift
    y = np.arange(frame.height)
    rows = y // 4 * 2 + y % 2 if frame.interlaced and down else y >> down
    return rows, np.arange(frame.width) >> across


def coded_rgb(frame):
    to_rgb, zero = coding(frame.tags.matrix, frame.tags.full_range, frame.layout.depth)
    index = np.ix_(*chroma_index(frame))
    codes = [
        frame.channel(c)[index] if c in "uv" else frame.channel(c) for c in frame.layout.family
    ]
    return (np.stack(codes, -1).astype(float) - zero) @ to_rgb.T


def stretch(grid, frame):
    """Bilinear, at the centre of each pixel or, in 4:2:0, of each block."""
    y, x = np.arange(frame.height, dtype=float), np.arange(frame.width, dtype=float)
    if frame.layout.chroma_shift == (1, 1):
        rows, columns = chroma_index(frame)
        y, x = (np.bincount(rows, y) / np.bincount(rows))[rows], 2 * columns + 0.5
    for axis, (at, size) in enumerate([(y, frame.height), (x, frame.width)]):
        cells = grid.shape[axis]
        positions = (at + 0.5) * cells / size - 0.5
        weights = np.stack([np.interp(positions, range(cells), e) for e in np.eye(cells)], 1)
        grid = np.moveaxis(np.tensordot(weights, grid, (1, axis)), 0, axis)
    return grid


def tone_curves(strength):
    """The inverse of the S-curve, and the curve, both by interpolation in a fine table."""
    coded = np.linspace(0, 1, 20001)
    v = (coded - 0.35) / 0.65
    s = v / np.sqrt(1 + 2.5 * strength * v**2)
    s = (s - s[0]) / (s[-1] - s[0])
    return (lambda x: np.interp(x, s, coded)), (lambda x: np.interp(x, coded, s))


def corrected_rgb(rgb, frame, light):
    transfer = TRANSFERS[frame.tags.transfer]
    average = light.field * (1 if light.level is None else light.level[..., None])
    if light.removal == "subtract":
        grey = transfer.encode(TRANSFERS["srgb"].decode(np.array(0.918031 - 0.233359)))
        return rgb + stretch(grey - transfer.encode(average), frame)
    if light.removal == "shift":
        average = stretch(transfer.encode(average), frame)
        return rgb - average + average.mean(-1, keepdims=True)
    to_basis, back = basis_matrices(light.basis, light.primaries)
    gains = 1 / (2 * average) if light.removal == "divide" else 1 / (light.field @ to_basis.T)
    undo = redo = lambda coded: coded
    if light.tone_curve and light.removal == "balance" and frame.tags.transfer in FINISHED:
        undo, redo = tone_curves(light.tone_curve)

        def scene_light(shown):
            inside = shown.clip(0, 1)
            light = (transfer.decode(undo(transfer.encode(inside))) + shown - inside) @ to_basis.T
            return np.maximum(light, light.max(-1, keepdims=True) / 16)

        gains = scene_light(np.full(3, 0.18)) / scene_light(0.18 * light.field)
    # Under a pure power, gains in the picture's own primaries are interpolated as coded.
    power = transfer.power if transfer.power and light.basis == "identity" else 1
    gains = stretch(gains ** (1 / power), frame) ** power
    linear = transfer.decode(undo(rgb))
    result = (linear @ to_basis.T * gains) @ back.T
    knee = 0.3 * gains * linear
    eased = knee**2 / np.maximum(2 * knee - result, 1e-30)
    return redo(transfer.encode(np.where(result < knee, eased, result)))


def remove_light(frame, light):
    """Unrounded codes, by channel name."""
    original = coded_rgb(frame)
    before = np.clip(original, 0, 1)
    after = np.clip(corrected_rgb(before, frame, light), 0, 1)
    clipped = TRANSFERS[frame.tags.transfer].clipped
    slack = np.maximum(clipped - before.max(-1, keepdims=True), 0)
    after = np.minimum(after, np.maximum(before, np.median(after, -1, keepdims=True)) + slack)
    near = np.interp(before, (clipped - 0.12, clipped), (0, 1))
    held = np.maximum(after, np.minimum(before, after.max(-1, keepdims=True)))
    after += (3 * near**2 - 2 * near**3) * (held - after)

    to_rgb, zero = coding(frame.tags.matrix, frame.tags.full_range, frame.layout.depth)
    codes = (original + after - before) @ np.linalg.inv(to_rgb).T + zero
    result = dict(zip(frame.layout.family, np.moveaxis(codes, 2, 0), strict=True))
    for name in set(result) & set("uv"):
        sums, counts = np.zeros((2, *frame.channel(name).shape))
        # A block that the right edge cuts short repeats its last column.
        x = np.arange(sums.shape[1] << frame.layout.chroma_shift[0])
        index = np.ix_(chroma_index(frame)[0], x >> frame.layout.chroma_shift[0])
        np.add.at(sums, index, result[name][:, np.minimum(x, frame.width - 1)])
        np.add.at(counts, index, 1)
        result[name] = sums / counts
    return {name: np.clip(values, 0, frame.layout.peak) for name, values in result.items()}


def worst_error(frame, expected):
    """In 8-bit codes, from the reference rounded as the frame's own codes are."""
    rounded = (lambda x: x) if frame.layout.depth == 32 else np.rint
    worst = max(np.abs(frame.channel(c) - rounded(codes)).max() for c, codes in expected.items())
    return worst * 255 / frame.layout.peak
