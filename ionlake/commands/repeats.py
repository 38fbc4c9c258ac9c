"""Refuses an option that is given two values but takes one. The parser would drop the first."""

from copy import copy
from typing import Any

import typer
from typer.core import TyperCommand


class CommandWithoutRepeats(TyperCommand):
    """A command that loses none of the values on its command line."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        single = [
            each.name
            for each in self.params
            if each.param_type_name == "option" and not each.multiple and not each.is_flag  # type: ignore[attr-defined]
        ]
        collecting = copy(self)
        collecting.params = [copy(each) for each in self.params]
        for each in collecting.params:
            each.multiple |= each.name in single
        values, *_ = collecting.make_parser(ctx).parse_args(list(args))
        for each in self.params:
            if each.name in single and len(given := {*values.get(each.name or "", ())}) > 1:
                cause = f"it takes one value, but was given {len(given)}"
                raise typer.BadParameter(cause, ctx, each)
        return super().parse_args(ctx, args)
