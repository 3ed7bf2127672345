"""Write the page that puts our figures beside the papers'."""

import argparse
from pathlib import Path

from tools.reproduce import bases, chong, constraints, funt, geusebroek

_HEAD = """# The papers, reproduced

`python -m tools.reproduce FOLDER` writes this page, from measured spectra and colour differences
that are not in the project. The Munsell spectra are by way of luxpy; SFU's are by Barnard et al.; the
cones and the observer are CVRL's; the colour differences are by Berns et al. and by Witt."""


def page(data: Path) -> str:
    sections = (part.section(data) for part in (bases, constraints, chong, geusebroek, funt))
    return "\n\n".join([_HEAD, *sections]) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.reproduce", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with spectra/ and colour-difference/")
    text = page(parser.parse_args().data)
    (Path(__file__).parents[2] / "docs" / "reproduction.md").write_text(text, "utf-8")


if __name__ == "__main__":
    main()
