"""Print a Markdown table of scores; lower is better. docs/accuracy.md explains each figure."""

import argparse
from pathlib import Path

from tools.score import subjects
from tools.score.casts import score_casts
from tools.score.sensor import score_mixed, score_raw
from tools.score.shadows import score_shadows
from tools.score.steady import score_steady

SUITES = {
    "casts": (score_casts, ("wrong", "worst quarter", "right")),
    "steady": (score_steady, ("flicker", "intruder", "switch")),
    "mixed": (score_mixed, ("lab", "realworld")),
    "raw": (score_raw, ("raw",)),
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.score", description=__doc__)
    parser.add_argument(
        "data", type=Path, help="the folder with illuminants/, video/ and mixed-light/"
    )
    parser.add_argument("--suite", nargs="+", choices=[*SUITES, "shadows"], default=list(SUITES))
    parser.add_argument("--method", nargs="+", help="by default, all of them")
    parser.add_argument("--basis")
    parser.add_argument("--peers", action="store_true", help="score the peers instead")
    arguments = parser.parse_args()
    if not (arguments.data / "illuminants").is_dir():
        parser.error(f"{arguments.data} has no illuminants/ folder")
    if "shadows" in arguments.suite:
        if len(arguments.suite) > 1:
            parser.error("shadows has a table of its own; ask for it alone")
        print("| | median step | mean step |\n|---|--:|--:|")
        for name, flatten in subjects.shadow_removers().items():
            steps = score_shadows(flatten, arguments.data).values()
            print("|", name, "|", " | ".join(f"{step:.3f}" for step in steps), "|", flush=True)
        return
    if arguments.peers:
        chosen = subjects.peers()
    else:
        from ccstream.light.methods import METHODS

        names = arguments.method or METHODS
        chosen = {f"`{name}`": subjects.method(name, basis=arguments.basis) for name in names}

    columns = [column for suite in arguments.suite for column in SUITES[suite][1]]
    print("| |", " | ".join(columns), "|\n|---|" + "--:|" * len(columns))
    for name, subject in chosen.items():
        scores: dict[str, float] = {}
        for suite in arguments.suite:
            scores |= SUITES[suite][0](subject, arguments.data)
        cells = [
            f"{scores[c]:.{3 if c == 'flicker' else 2}f}" if c in scores else "" for c in columns
        ]
        print("|", name, "|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
