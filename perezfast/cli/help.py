"""Help that lists a command's flags in sections."""

from collections.abc import Collection, Mapping
from typing import Any

import click


class Sectioned(click.Command):
    """A flag is listed in the first section that holds its keyword, or else under ``rest``."""

    def __init__(self, sections: Mapping[str, Collection[str]], rest: str, **settings: Any) -> None:
        super().__init__(**settings)
        self._sections, self._rest = sections, rest

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        rows: dict[str, list[tuple[str, str]]] = {key: [] for key in (*self._sections, self._rest)}
        for param in self.get_params(ctx):
            homes = (title for title, names in self._sections.items() if param.name in names)
            if isinstance(param, click.Option) and (row := param.get_help_record(ctx)):
                rows[next(homes, self._rest)].append(row)
        for title in filter(rows.get, rows):
            with formatter.section(title):
                formatter.write_dl(rows[title], col_max=26)
