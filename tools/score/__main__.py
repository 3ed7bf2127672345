"""Print a Markdown table of scores; lower is better. docs/accuracy.md explains each figure."""

import argparse
from collections.abc import Iterable, Iterator
from pathlib import Path

from tools.score import subjects
from tools.score.casts import score_casts
from tools.score.photos import score_pairs, score_photos, score_skin_tones
from tools.score.sensor import score_mixed, score_raw
from tools.score.shadows import score_shadows
from tools.score.steady import score_steady

Row = tuple[str, dict[str, float]]

SUITES = {
    "photos": score_photos,
    "pairs": score_pairs,
    "casts": score_casts,
    "steady": score_steady,
    "mixed": score_mixed,
    "raw": score_raw,
}
OWN_TABLES = ("shadows", "skin")  # suites whose rows are not methods
_DECIMALS = {"flicker": 3, "median step": 3, "mean step": 3, "portraits": 0}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.score", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with illuminants/, finished/ and more")
    parser.add_argument("--suite", nargs="+", choices=[*SUITES, *OWN_TABLES], default=list(SUITES))
    parser.add_argument("--method", nargs="+", help="by default, all of them")
    parser.add_argument("--basis")
    parser.add_argument("--tone-curve", type=float)
    parser.add_argument("--caution", nargs="+", type=float, help="score auto at each of these")
    parser.add_argument("--peers", action="store_true", help="score the peers instead")
    arguments = parser.parse_args()
    if not (arguments.data / "illuminants").is_dir():
        parser.error(f"{arguments.data} has no illuminants/ folder")
    if set(arguments.suite) & set(OWN_TABLES) and len(arguments.suite) > 1:
        parser.error("shadows and skin each have a table of their own; ask for one alone")
    print_table(_rows(arguments))


def _rows(arguments: argparse.Namespace) -> Iterator[Row]:
    if arguments.suite == ["shadows"]:
        for name, flatten in subjects.shadow_removers().items():
            yield name, score_shadows(flatten, arguments.data)
    elif arguments.suite == ["skin"]:
        yield from score_skin_tones(subjects.method("auto"), arguments.data).items()
    else:
        for name, subject in _subjects(arguments).items():
            scores: dict[str, float] = {}
            for suite in arguments.suite:
                scores |= SUITES[suite](subject, arguments.data)
            yield name, scores


def _subjects(arguments: argparse.Namespace) -> dict[str, subjects.Subject]:
    if arguments.peers:
        return subjects.peers()
    from ccstream.light.methods import METHODS  # the peers' environment has no ccstream

    controls = {"basis": arguments.basis, "tone_curve": arguments.tone_curve}
    if arguments.caution:
        return {f"{x:g}": subjects.method("auto", caution=x, **controls) for x in arguments.caution}
    return {f"`{name}`": subjects.method(name, **controls) for name in arguments.method or METHODS}


def print_table(rows: Iterable[Row]) -> None:
    for number, (name, scores) in enumerate(rows):
        if number == 0:
            print("| |", " | ".join(scores), "|\n|---|" + "--:|" * len(scores))
        cells = [f"{score:.{_DECIMALS.get(column, 2)}f}" for column, score in scores.items()]
        print("|", name, "|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
