"""``--growth`` and ``--years``: the options, which go to the library under the same names."""

from collections.abc import Callable

import click

from planner.cli.common import Command
from planner.cli.running import Share

_GROWTH_HELP = "All traffic grows by this share a year, such as 30% or 0.3."


class _Rate(Share):
    """A share that may pass 100%. A bare 30 is more likely a slip than 3,000%, so it is refused."""

    def convert(self, value: object, param: click.Parameter | None, ctx: click.Context | None) -> float:
        share = super().convert(value, param, ctx)
        text = str(value).strip()
        if share > 1 and not text.endswith("%"):
            self.fail(f"{text!r} would be {share:,.0%} a year. Write a percentage, such as 30%.", param, ctx)
        return share


def growth_options(years_help: str) -> Callable[[Command], Command]:
    """Return the decorator that gives a command the arguments `growth` and `years`."""
    growth = click.option("--growth", type=_Rate(), help=_GROWTH_HELP)
    years = click.option("--years", type=int, metavar="N", help=years_help)
    return lambda command: growth(years(command))
