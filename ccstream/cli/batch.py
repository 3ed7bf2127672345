"""`ccstream batch`: a whole tree of files."""

import os
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ccstream.cli.messages import printable, say
from ccstream.cli.options import light_options, option
from ccstream.cli.running import Interrupts
from ccstream.core.errors import UsageError
from ccstream.nodes.decode import Decode
from ccstream.nodes.encode import Encode
from ccstream.nodes.estimate import Estimate
from ccstream.pipeline.options import given

if TYPE_CHECKING:
    from ccstream.batch.schedule import File

MOST_WORKERS = 256
_STEPS = {"begin": "whole files and analysis", "render": "pieces", "join": "joining"}


@click.command()
@click.argument("source", metavar="IN_DIR")
@click.argument("out", metavar="OUT_DIR")
@click.option(
    "--workers",
    type=click.IntRange(1, MOST_WORKERS),
    metavar="N",
    help="Files or pieces at once; by default 2, or a quarter of the cores.",
)
@click.option("--scheduler", metavar="ADDRESS", help="Work on this Dask cluster instead.")
@click.option(
    "--piece",
    type=float,
    default=30.0,
    metavar="SECONDS",
    help="Spread clips over twice this long in such pieces; 0 never does. [default: 30]",
)
@light_options
@option(Encode, "codec")
@option(Encode, "crf")
@option(Encode, "preset")
@option(Encode, "quality")
@click.option("--format", "kind", metavar="NAME", help="A new type for all clips, or all pictures.")
@option(Decode, "transfer")
@click.option("-y", "--overwrite", is_flag=True, help="Replace outputs that no batch wrote.")
@click.option("--stats", is_flag=True, help="Print the workers' time for each step at the end.")
def batch(source: str, out: str, kind: str | None, piece: float, **values: Any) -> int:
    """Correct every clip and picture in IN_DIR, into a like tree in OUT_DIR.

    Run it again to resume, or to take in what has changed. IN_DIR may also be one file.
    """
    from ccstream.batch import jobs, library, schedule, sheet, state
    from ccstream.media.write.staging import writing

    if values["workers"] and values["scheduler"] is not None:
        raise UsageError("a cluster has its own workers; leave out --workers")
    if not 0 <= piece < 1e6:
        raise UsageError(f"--piece is 0 or a number of seconds, not {piece}")
    if not (source and out):
        raise UsageError("an empty name is no folder; give a path")
    overwrite, began = values.pop("overwrite"), time.monotonic()
    flags = given(Estimate, values) | given(Encode, values) | given(Decode, values)
    jobs.check_flags(flags, kind)
    root = Path(out).absolute()
    found = library.scan(Path(source).absolute(), root, kind)
    files = [schedule.File(job) for job in jobs.jobs_for(found, root, flags, piece)]
    for name, why in found.unreadable.items():
        say("error", f"{name}: {why}")

    with ExitStack() as stack:
        with writing(repr(out)):
            stack.enter_context(state.locked(root))
        sources = {os.path.realpath(file.job.source_path) for file in files}
        for file in files:
            schedule.triage(file, sources, overwrite)
            if file.status == "failed":
                _say_failure(file)
        waiting = [file for file in files if file.status == "waiting"]
        stopped_by = _work(waiting, values) if waiting else 0
        summary = _summary(files, found.others, time.monotonic() - began)
        click.echo(printable(summary))
        with writing("the contact sheet"):
            click.echo(printable(f"See {Path(out, sheet.write_sheet(root, files, summary).name)}"))
    if stopped_by:
        say("", "stopped; run the same command to resume")
        return 128 + stopped_by
    return int(bool(found.unreadable) or any(file.status == "failed" for file in files))


def _work(files: "list[File]", values: dict[str, Any]) -> int:
    """Returns the signal that stopped it, or 0."""
    from ccstream.batch import pools
    from ccstream.batch.schedule import Schedule

    pool: pools.Pool = (
        pools.LocalPool(values["workers"] or pools.usual_workers())
        if values["scheduler"] is None
        else pools.DaskPool(values["scheduler"])
    )
    settled: list[File] = []

    def report(file: "File") -> None:
        settled.append(file)
        for warning in file.record.warnings if file.record else ():
            say("warning", warning)
        if file.status == "failed":
            _say_failure(file)
            return
        how = f", in {file.pieces} pieces" if (file.pieces or 0) > 1 else ""
        how += f", in one piece since {file.message}" if file.message else ""
        say("", f"[{len(settled)}/{len(files)}] {file.job.output}{how}")

    interrupts = Interrupts().listen()
    with closing(pool), _progress(sum(map(_weight, files))) as show:
        if not pool.size():
            say("", "waiting for the cluster's first worker")
        schedule = Schedule(files, pool, report)
        while not interrupts.number and schedule.turn():
            show(lambda: sum(_weight(x) * x.share_done() for x in (*settled, *schedule.begun)))
    if values["stats"]:
        for step, seconds in schedule.seconds.items():
            say("", f"{_STEPS.get(step, 'clips that could not be split'):30} {seconds:10.2f} s")
    return interrupts.number


def _say_failure(file: "File") -> None:
    named = repr(file.job.source) in file.message
    say("error", file.message if named else f"{file.job.source}: {file.message}")


def _weight(file: "File") -> int:
    return file.job.source_stamp[0] + 1


@contextmanager
def _progress(total: int) -> Iterator[Callable[[Callable[[], float]], None]]:
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich import console, progress

    bar = progress.Progress(
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        progress.TextColumn("left"),
        console=console.Console(stderr=True, soft_wrap=True),
        auto_refresh=False,
        transient=True,
        speed_estimate_period=600,
    )
    task, shown_at = bar.add_task("", total=total), 0.0

    def show(done: Callable[[], float]) -> None:
        nonlocal shown_at
        if time.monotonic() - shown_at > 0.5:
            shown_at = time.monotonic()
            bar.update(task, completed=done(), refresh=True)

    with bar:
        yield show


def _summary(files: "list[File]", others: list[str], seconds: float) -> str:
    counts = Counter(file.status for file in files)
    parts = [f"{counts[status]} {status}" for status in ("corrected", "up to date", "failed")]
    parts += [f"{counts['waiting']} not yet done"] * bool(counts["waiting"])
    if others:
        types = sorted({Path(name).suffix.lower() or "no extension" for name in others})
        parts.append(f"{len(others)} of other types left out ({', '.join(types[:8])})")
    return f"{', '.join(parts)}, in {seconds:.0f} s"
