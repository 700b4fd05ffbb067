"""How the library hands out independent pieces of work, without knowing who does them."""

from collections.abc import Callable, Iterable
from typing import Any

# Works as the builtin `map` does, results in order. The function and the pieces can be pickled.
Mapper = Callable[..., Iterable[Any]]
