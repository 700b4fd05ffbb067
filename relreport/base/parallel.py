"""The type of a `map` that may run in parallel, so that the library need not know about clusters."""

from collections.abc import Callable, Iterable
from typing import Any

# Works like the builtin `map`, with results in order. Pass it only what can be pickled.
Mapper = Callable[..., Iterable[Any]]
