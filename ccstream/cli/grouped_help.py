"""Help that shows examples and the common flags, and keeps the rest for --help-all."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import click

_SHOW_ALL = "ccstream.help_all"  # a key of the context's `meta`


@dataclass(frozen=True)
class FlagGroup:
    title: str
    common: Sequence[str]  # the flags, without their dashes, that --help shows
    rare: Sequence[str] = ()  # and those that only --help-all shows


class GroupedCommand(click.Command):
    def __init__(
        self,
        *arguments: Any,
        groups: Sequence[FlagGroup],
        glossaries: Mapping[str, Mapping[str, str]],
        **options: Any,
    ) -> None:
        """`glossaries` are titled lists of terms and their meanings, for --help-all."""
        super().__init__(*arguments, **options)
        self.groups, self._glossaries = groups, glossaries
        self.params.append(
            click.Option(
                ["--help-all"],
                is_flag=True,
                is_eager=True,
                expose_value=False,
                callback=_show_all,
                help="Show every flag, every method, and every kind of source and sink.",
            )
        )

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        show_all = ctx.meta.get(_SHOW_ALL, False)
        flags = {flag: x for x in self.get_params(ctx) for flag in x.opts}
        for group in self.groups:
            names = [*group.common, *group.rare] if show_all else group.common
            records = [flags[f"--{name}"].get_help_record(ctx) for name in names]
            rows = [record for record in records if record]
            if rows:
                with formatter.section(group.title):
                    formatter.write_dl(rows)
        if show_all:
            for title, meanings in self._glossaries.items():
                with formatter.section(title):
                    formatter.write_dl(list(meanings.items()))


def _show_all(ctx: click.Context, _parameter: click.Parameter, wanted: bool) -> None:
    if wanted:
        ctx.meta[_SHOW_ALL] = True
        click.echo(ctx.get_help())
        ctx.exit()
