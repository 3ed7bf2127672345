"""Make the pictures of the docs from generated scenes: `python -m tools.pictures`."""

import tempfile
from pathlib import Path
from typing import Any

import cv2
import numpy as np

import ccstream
from ccstream.cli.main import ccstream as command
from ccstream.core.frame import Array
from tools.bench.compositing import BOX, HOLE_MARGINS, disc, seamless
from tools.scenes import relit, spectral

DOCS = Path(__file__).parents[1] / "docs"


def shown(picture: Array, node: str, **params: Any) -> Array:
    with ccstream.Harness(node, **params) as harness:
        return np.rint(255 * harness.push(ccstream.Frame.from_array(picture))[0].to_rgb())


def save(name: str, rows: list[list[Array]]) -> None:
    sheet: Array = np.vstack([np.hstack(row) for row in rows]).astype(np.uint8)
    sheet = cv2.resize(
        sheet, (960, 960 * len(sheet) // sheet.shape[1]), interpolation=cv2.INTER_AREA
    )
    cv2.imwrite(str(DOCS / name), sheet[..., ::-1], [cv2.IMWRITE_JPEG_QUALITY, 88])


def before_and_after() -> None:
    with tempfile.TemporaryDirectory() as folder:
        command(["demo", folder], standalone_mode=False)
        clip = cv2.VideoCapture(f"{folder}/before-after.mp4")
        clip.set(cv2.CAP_PROP_POS_FRAMES, 25)
        save("before-after.jpg", [[clip.read()[1][..., ::-1]]])


def shadows() -> None:
    yard = spectral.yard()[0]
    grey, chroma = (shown(yard, "invariant", mode=mode) for mode in ("grey", "chroma"))
    edges = shown(spectral.yard(spectral.black_body(4800))[0], "edges")
    save("shadows.jpg", [[yard, grey], [chroma, edges]])

    green_lamp = spectral.yard(spectral.surface(0.6, 0.9, 1.3, 0.9, 0.6))[0]
    x = yard / 255
    lifted = x * (1 + 0.9 * (1 - x.max(2, keepdims=True)))  # as a phone brightens shadows
    toned = np.rint(255 * np.where(lifted < 0.5, 4 * lifted**3, 1 - 4 * (1 - lifted) ** 3))
    along = yard.copy()
    cv2.rectangle(along, (215, 285), (345, 345), (225, 185, 130), -1)
    cases = [green_lamp, toned.astype(np.uint8), along]
    save("shadows-fail.jpg", [cases, [shown(x, "invariant", theta=51) for x in cases]])

    with tempfile.TemporaryDirectory() as folder:
        cv2.imwrite(source := f"{folder}/yard.png", yard[..., ::-1])
        command(["angle", source, "--plot", str(DOCS / "entropy.png"), "-y"], standalone_mode=False)


def compositing() -> None:
    scene, other = (relit.Scene(relit.made_up_surfaces(), seed) for seed in (1, 2))
    warm, cool = scene.under(relit.LIGHTS["A"]), scene.under(relit.LIGHTS["D75"], 0.5)
    hole = np.pad(disc(218), HOLE_MARGINS)
    pasted = np.where(hole[..., None], warm, cool)
    save(
        "filling.jpg", [[pasted, seamless(warm, cool, hole), ccstream.composite(warm, cool, hole)]]
    )

    mask = shown(warm, "segment", box=BOX)[..., 0] > 0
    back = other.under(relit.LIGHTS["D65"], 0.7)
    blends = [ccstream.composite(warm, back, mask, keep=keep) for keep in (0, 1)]
    save("cutting.jpg", [[warm, np.dstack([mask * 255] * 3), *blends]])


if __name__ == "__main__":
    before_and_after()
    shadows()
    compositing()
