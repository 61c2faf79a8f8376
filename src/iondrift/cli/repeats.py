"""A warning for a flag that takes one value, and is given again."""

from collections import Counter
from typing import Any

from typer.core import TyperCommand

from iondrift.cli.running import say


class WarnsOfRepeats(TyperCommand):
    """The last value wins, as scripts expect, but not in silence."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _, _, in_order = self.make_parser(ctx).parse_args(args=list(args))
        for flag, count in Counter(in_order).items():
            if count > 1 and not flag.multiple:
                remedy = " Write several as a,b,c." if flag.metavar == "LIST" else ""
                say("Warning", f"{flag.opts[0]} is given {count} times, and only the last is used.{remedy}")
        return super().parse_args(ctx, args)
