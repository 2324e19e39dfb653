"""What holds for the options of every command."""

import copy
from typing import Any

from typer.core import TyperCommand, TyperOption

from .._errors import DataError, listed, quoted


class Command(TyperCommand):
    """Refuses several values for an option that takes one. The parser would silently keep the last."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        twin = copy.copy(self)
        twin.params = [copy.copy(own) for own in self.params]
        singles = [own for own in twin.params if isinstance(own, TyperOption) and not (own.multiple or own.is_flag)]
        for option in singles:
            option.multiple = True
        given = twin.make_parser(ctx).parse_args(list(args))[0]
        for option in singles:
            if len(values := dict.fromkeys(given.get(option.name or "", ()))) > 1:
                raise DataError(
                    f"{max(option.opts, key=len)} takes one value, and is given {listed(map(quoted, values))}. "
                    "Keep one, or run the command for each."
                )
        return super().parse_args(ctx, args)
