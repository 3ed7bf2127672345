"""Chong's two matrices, and the errors of distances."""

import json
from pathlib import Path

import numpy as np

from ccstream.calibration import colour_science as cs
from ccstream.calibration import world as spectra
from ccstream.calibration.chong import fit_a, fit_b
from ccstream.calibration.differences_file import read_differences, stress
from ccstream.colour.bases import CHONG_B
from ccstream.colour.chong import A
from ccstream.colour.transfer import Floats
from tools.reproduce.common import SFU_TEST_LIGHTS, load, table, triple


def percentage_error(measured: Floats, seen: Floats) -> float:
    """The mean, after the one factor that makes it least."""
    ratios = measured / seen
    return 100 * float(np.abs(ratios / ratios[:, None] - 1).mean(1).min())


def section(data: Path) -> str:
    lights = load(data, "sfu-lights")[SFU_TEST_LIGHTS][:8]
    observer, surfaces = load(data, "xyz-judd-vos").T, load(data, "sfu-reflectances")
    world = spectra.World(
        observer, surfaces, lights / (lights @ observer[:, 1:2]), spectra.WAVELENGTHS
    )
    b, fitted = fit_b(world.colours, observer[:65])  # to 700 nm, beyond which hue is constant
    white = cs.XYZ_to_xy(world.whites)[:, None]
    rms = np.sqrt(
        np.mean(cs.delta_E(*(cs.XYZ_to_Lab(x, white) for x in (fitted, world.colours))) ** 2)
    )

    paths = [data / "colour-difference" / f"{name}.json" for name in ("rit-dupont", "witt")]
    sets = list(map(read_differences, paths))

    def steps(xyz: Floats, basis: Floats) -> Floats:
        return np.diff(np.log(xyz @ basis.T), axis=1)[:, 0]

    a, own_a = (fit_a(steps(sets[0][0], basis), sets[0][1], True) for basis in (CHONG_B, b))
    a *= np.sign((a * A).sum(1, keepdims=True))  # an eigenvector has no sign of its own
    scores: dict[str, list[float]] = {}
    for path, (xyz, seen) in zip(paths, sets, strict=True):
        white = cs.XYZ_to_xy(json.loads(path.read_text())["reference_white"])
        lab, luv = (convert(xyz / 100, white) for convert in (cs.XYZ_to_Lab, cs.XYZ_to_Luv))
        vectors = {
            "The paper's A and B": steps(xyz, CHONG_B) @ A.T,
            "Our A and B": steps(xyz, b) @ own_a.T,
            "CIELAB": lab[:, 1] - lab[:, 0],
            "CIELUV": luv[:, 1] - luv[:, 0],
        }
        distances = {name: np.linalg.norm(x, axis=1) for name, x in vectors.items()}
        for name, found in (distances | {"CIEDE2000": cs.delta_E(lab[:, 0], lab[:, 1])}).items():
            scores.setdefault(name, []).extend([percentage_error(found, seen), stress(found, seen)])
    matrices = {"B, ours": b, "B, paper": CHONG_B, "A, ours for the paper's B": a, "A, paper": A}
    rows = [
        [name, *(triple(row, 3 if name[0] == "B" else 1) for row in x)]
        for name, x in matrices.items()
    ]
    heads = ["", "RIT-DuPont, %", "STRESS", "Witt, %", "STRESS"]
    return f"""## Chong, Gortler and Zickler, "A Perception-based Color Space for Illumination-invariant Image Processing"

B is fitted to 684 of SFU's surfaces, where the paper has 1,995, under its eight smooth lamps. The
fit is by weighted least squares, where the paper minimises CIEDE2000; both keep all colours
positive. The tensor of rank three is off by an RMS CIEDE2000 of {rms:.2f}; the paper's by 1.1. A is
fitted to RIT-DuPont's pairs.

{table(["", "Row 1", "Row 2", "Row 3"], rows)}

The paper's errors are only in a figure, as percentages after one scale factor. Its text has the
space level with CIELAB and CIELUV on RIT-DuPont, and ahead of both on Witt. By STRESS it is behind
CIELAB on both.

{table(heads, [[name, *row] for name, row in scores.items()])}"""
