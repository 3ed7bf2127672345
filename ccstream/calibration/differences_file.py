"""Pairs of colours, with how unlike people found them."""

from pathlib import Path
from typing import Annotated

import msgspec
import numpy as np

from ccstream.calibration.chong import fit_a
from ccstream.calibration.results import Result
from ccstream.calibration.tables import rounded
from ccstream.colour.bases import basis_matrices
from ccstream.colour.chong import A
from ccstream.colour.primaries import rgb_to_xyz
from ccstream.colour.transfer import Floats
from ccstream.core.errors import UsageError
from ccstream.support.text_files import read_text

_Positive = Annotated[float, msgspec.Meta(gt=0, le=1e6)]
_Index = Annotated[int, msgspec.Meta(ge=0, lt=2**31)]
_LEAST_PAIRS = 24


class _File(msgspec.Struct):
    xyz: list[tuple[_Positive, _Positive, _Positive]]
    pairs: list[tuple[_Index, _Index]]
    dv: list[_Positive]


def read_differences(path: Path) -> tuple[Floats, Floats]:
    """n×2×3 of XYZ, and the n distances."""
    try:
        found = msgspec.json.decode(read_text(path, "file of differences"), type=_File)
        if not _LEAST_PAIRS <= len(found.pairs) == len(found.dv):
            raise IndexError(f"it needs {_LEAST_PAIRS} pairs or more, each with a distance")
        return np.array(found.xyz)[np.array(found.pairs)], np.array(found.dv)
    except (msgspec.DecodeError, IndexError, RecursionError) as error:
        raise UsageError(f"{error}; give JSON with xyz, pairs and dv") from None


def stress(measured: Floats, seen: Floats) -> float:
    """García, Huertas, Melgosa and Cui's measure, in per cent. It ignores a common factor."""
    cosine = measured @ seen / (np.linalg.norm(measured) * np.linalg.norm(seen))
    return 100 * float(np.sqrt(max(1 - cosine**2, 0)))


def with_metric(result: Result, xyz: Floats, distances: Floats) -> Result:
    profile = result.profile
    to_camera = np.linalg.inv(rgb_to_xyz("bt709") @ np.array(profile.matrix or np.eye(3)))
    sharp = xyz @ (basis_matrices(profile.gains_basis or "sharp", "bt709")[0] @ to_camera).T
    usable = sharp.min((1, 2)) > 0.05 * sharp.mean((1, 2))  # nearer zero, logarithms run wild
    steps, distances = np.diff(np.log(sharp[usable]), axis=1)[:, 0], distances[usable]
    found, odd = np.empty(len(steps)), np.arange(len(steps)) % 2 == 1
    for half in (odd, ~odd):
        found[half] = np.linalg.norm(steps[half] @ fit_a(steps[~half], distances[~half]).T, axis=1)
    before, after = (stress(x, distances) for x in (np.linalg.norm(steps @ A.T, axis=1), found))
    line = f"STRESS of pairs left out of the fit: {before:.1f} before, {after:.1f} after"
    if after < before:
        result.profile = msgspec.structs.replace(profile, metric=rounded(fit_a(steps, distances)))
    result.lines.append(line + ", so Chong's own metric is kept" * (after >= before))
    return result
