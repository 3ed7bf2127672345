"""The loss: the colour difference that is left in a picture's pixels once a cast is removed.

The removal repeats that of ccstream/light/removal.py and kernels/pixel.py for sRGB, in a form that
PyTorch can differentiate. Pixels are examples × samples × 3.
"""

import torch
from torch import Tensor

from ccstream.colour.bases import basis_matrices
from ccstream.colour.gamut import GAMUT_KNEE, HIGHLIGHT_BAND
from ccstream.colour.primaries import rgb_to_xyz
from ccstream.colour.tone import MID_GREY, SCurve
from ccstream.colour.transfer import TRANSFERS

_TO_SHARP, _FROM_SHARP = (torch.tensor(x.T).float() for x in basis_matrices("sharp", "bt709"))
_TO_XYZ = torch.tensor(rgb_to_xyz("bt709").T).float()
_CLIPPED = TRANSFERS["srgb"].clipped


def decode(coded: Tensor) -> Tensor:
    upper = ((coded.clamp(min=0.04045) + 0.055) / 1.055) ** 2.4
    return torch.where(coded <= 0.04045, coded / 12.92, upper)


def encode(light: Tensor) -> Tensor:
    upper = 1.055 * light.clamp(min=0.0031308) ** (1 / 2.4) - 0.055
    return torch.where(light <= 0.0031308, light * 12.92, upper)


def _scene_light(light: Tensor, undo: SCurve) -> Tensor:
    inside = light.clamp(0, 1)
    return decode(undo(encode(inside))) + (light - inside)


def remove_cast(coded: Tensor, chroma: Tensor, tone_curve: Tensor) -> Tensor:
    """`chroma` is examples × 2, and `tone_curve` has one value for each example."""
    curve = SCurve.of(tone_curve[:, None, None])
    undo = curve.inverse()
    logs = torch.stack([chroma[:, 0], torch.zeros_like(tone_curve), chroma[:, 1]], -1)
    field = logs.clamp(-2.5, 2.5).exp()[:, None] @ _FROM_SHARP
    field = field / (field @ _TO_XYZ[:, 1:2]).clamp(min=0.05)
    grey = (_scene_light(MID_GREY * field, undo) @ _TO_SHARP).clamp(min=0.005)
    gains = _scene_light(torch.full_like(field, MID_GREY), undo) / grey

    scene = decode(undo(coded))
    balanced, knee = (scene @ _TO_SHARP * gains) @ _FROM_SHARP, GAMUT_KNEE * gains * scene
    eased = knee**2 / (2 * knee - torch.minimum(balanced, knee) + 1e-4)
    after: Tensor = curve(encode(torch.where(balanced < knee, eased, balanced).clamp(max=1)))

    slack = (_CLIPPED - coded.amax(-1, keepdim=True)).clamp(min=0)
    middle = after.median(-1, keepdim=True).values
    after = torch.minimum(after, torch.maximum(coded, middle) + slack)
    near = ((coded - _CLIPPED) / HIGHLIGHT_BAND + 1).clamp(0, 1)
    held = torch.maximum(after, torch.minimum(coded, after.amax(-1, keepdim=True)))
    return after + near * near * (3 - 2 * near) * (held - after)


def colour_difference(coded: Tensor, truth: Tensor) -> Tensor:
    """Each example's mean, exposure aside. It is CIEDE2000 without the terms for single hues."""
    light, true_light = decode(coded), decode(truth)
    light = light * true_light.sum((1, 2), True) / (light.sum((1, 2), True) + 1e-6)
    (lightness, a, b), (true_lightness, true_a, true_b) = _lab(light), _lab(true_light)
    near_grey = ((_length(a, b) + _length(true_a, true_b)).detach() / 50) ** 7
    stretch = 1.5 - 0.5 * (near_grey / (near_grey + 1)).sqrt()
    a, true_a = a * stretch, true_a * stretch
    chroma, true_chroma = _length(a, b), _length(true_a, true_b)
    mean_chroma, chroma_squared = (chroma + true_chroma) / 2, (chroma - true_chroma) ** 2
    hue_squared = ((a - true_a) ** 2 + (b - true_b) ** 2 - chroma_squared).clamp(min=0)
    squared = (
        ((lightness - true_lightness) / (1 + 0.013 * (true_lightness - 50).abs())) ** 2
        + chroma_squared / (1 + 0.045 * mean_chroma) ** 2
        + hue_squared / (1 + 0.015 * mean_chroma) ** 2
    )
    return (squared + 0.01).sqrt().mean(1) - 0.1


def _length(a: Tensor, b: Tensor) -> Tensor:
    return (a * a + b * b + 1e-2).sqrt()


def _lab(light: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    relative = light @ (_TO_XYZ / _TO_XYZ.sum(0))
    roots = relative.clamp(min=0.008856) ** (1 / 3)
    x, y, z = torch.where(relative > 0.008856, roots, 7.787 * relative + 4 / 29).unbind(-1)
    return 116 * y - 16, 500 * (x - y), 200 * (y - z)
