"""Refuse numbers with a thousands separator, since 33.000 may mean thirty-three thousand."""

import re
from typing import Any

from relreport.base.errors import InputError
from relreport.cli import help_format

_RULES = {
    "N": (r"[+-]?\d+", "a whole number, with no mark for thousands. Write it as 33000."),
    "NUMBER": (r"[^,]*", "a number with a point for decimals and no commas. Write it as 1250.5."),
}


class Command(help_format.Command):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        given = {} if ctx.resilient_parsing else self.make_parser(ctx).parse_args(list(args))[0]
        for option in self.params:
            texts = given.get(option.name or "")
            if not texts or not (rule := _RULES.get(help_format.kind_of(option, ctx))):
                continue
            for text in [texts] if isinstance(texts, str) else texts:
                if not re.fullmatch(rule[0], text):
                    raise InputError(f'{option.opts[0]} cannot be "{text}". It takes {rule[1]}')
        return super().parse_args(ctx, args)
