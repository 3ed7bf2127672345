"""Geusebroek's Tables 1 to 3."""

from pathlib import Path

import numpy as np

from ccstream.calibration import colour_science as cs
from ccstream.calibration import world as spectra
from ccstream.colour.transfer import Floats
from tools.reproduce.common import load, table

_AT = np.arange(390, 731, 5.0)  # nm
# The means of N, von Kries and u'v', as the paper prints them.
DAYLIGHT = {
    **{4000: (92.2, 96.1, 86.9), 4500: (94.5, 97.9, 91.1), 5000: (94.9, 99.2, 94.5)},
    **{5500: (94.1, 98.9, 96.6), 6000: (93.2, 97.9, 97.6), 6500: (92.5, 96.9, 96.1)},
    **{7000: (91.8, 96.1, 94.3), 7500: (91.2, 95.4, 92.7), 8000: (90.6, 94.8, 91.2)},
    **{8500: (90.1, 94.3, 89.9), 9000: (89.6, 93.8, 88.8), 9500: (89.2, 93.4, 87.8)},
    10000: (88.8, 93.0, 86.9),
}
BLACK_BODIES = {
    **{2000: (75.6, 85.6, 65.8), 2500: (82.5, 89.0, 72.3), 3000: (87.1, 91.9, 78.3)},
    **{3500: (90.8, 94.3, 83.7), 4000: (93.7, 96.3, 88.4), 4500: (96.0, 97.9, 92.5)},
    5000: (96.9, 99.1, 95.9),
}
TUBES = {
    **{1: (82.4, 89.4, 88.6), 2: (82.7, 87.8, 82.9), 3: (79.9, 85.5, 76.4), 4: (77.2, 83.6, 71.4)},
    **{5: (81.1, 88.1, 87.4), 6: (80.6, 85.9, 79.7), 7: (90.2, 95.2, 93.7), 8: (93.6, 97.8, 94.6)},
    **{
        9: (93.3, 95.3, 90.1),
        10: (87.2, 91.1, 91.7),
        11: (87.1, 88.3, 85.5),
        12: (84.9, 85.0, 74.9),
    },
}


def distances(patches: Floats, light: Floats) -> Floats:
    """3×pairs: by equation 10, and by equation 11 with and without von Kries's adaptation."""
    x = (_AT - 520) / 55
    probes = np.exp(-x * x / 2) * np.array([np.ones_like(x), x, x * x - 1])
    i, j = np.triu_indices(len(patches), 1)
    seen = probes @ (patches * light).T
    (e, el, ell), (ex, elx, ellx) = (seen[:, i] + seen[:, j]) / 2, seen[:, i] - seen[:, j]
    first = (elx * e - el * ex) / e**2
    second = (ellx * e**2 - ell * ex * e - 2 * elx * el * e + 2 * el**2 * ex) / e**3
    observer = spectra.sampled(cs.MSDS_CMFS["CIE 1964 10 Degree Standard Observer"], _AT).T
    xyz = (patches * light) @ observer
    adapted = cs.adaptation.chromatic_adaptation_VonKries(
        xyz, light @ observer, observer.sum(0), "Von Kries"
    )
    places = (cs.xy_to_Luv_uv(cs.XYZ_to_xy(colours)) for colours in (adapted, xyz))
    return np.array(
        [np.hypot(first, second), *(np.linalg.norm(x[i] - x[j], axis=1) for x in places)]
    )


def section(data: Path) -> str:
    patches = load(data, "it8-transmittance", _AT)
    reference = distances(patches, np.ones(len(_AT)))
    kinds = [
        ("Table 1: daylight", "{} K", DAYLIGHT, lambda x: spectra.daylight(x, _AT)),
        ("Table 2: black bodies", "{} K", BLACK_BODIES, lambda x: spectra.black_body(x, _AT)),
        ("Table 3: tubes", "F{}", TUBES, lambda x: spectra.named_lights((f"FL{x}",), _AT)[0]),
    ]
    tables = []
    for title, name, printed, light in kinds:
        ours = [
            100 * (1 - np.abs(distances(patches, light(x)) / reference - 1)).mean(1)
            for x in printed
        ]
        both = np.stack([ours, list(printed.values())], 2).reshape(-1, 6)
        rows = [[name.format(key), *row] for key, row in zip(printed, both, strict=True)]
        heads = [title, "N", "paper", "von Kries", "paper", "u'v'", "paper"]
        tables.append(table(heads, [*rows, ["Mean", *both.mean(0)]]))
    joined = "\n\n".join(tables)
    return f"""## Geusebroek et al., "Color constancy from physical principles"

Mean constancy in per cent over all pairs of patches, so higher is better. The target is Wolf Faust's
IT8.7/1 with {len(patches)} patches, where the paper's is Agfa's with 168. The spectral derivatives are scaled by
sigma, which the paper does not say, and von Kries is in Hunt, Pointer and Estévez's cones.

{joined}"""
