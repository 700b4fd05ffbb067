"""Simulates years in blocks. Each has its own seed, so the results are the same on any worker."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from relreport.base.parallel import Mapper
from relreport.network.distributions import IndexTally, PartialTally, PlaceTally
from relreport.network.outage_log import log_rows
from relreport.network.simulation import Simulation

Tally = IndexTally | PlaceTally
_BATCHES_A_BLOCK = 8


class Block(NamedTuple):
    years: range
    tally: PartialTally
    logs: list[pd.DataFrame]


def draw_blocks(
    simulation: Simulation,
    new_tally: Callable[[range], Tally],
    years: int,
    seed: int,
    first_logged_year: int | None,
    mapper: Mapper,
) -> Iterator[Block]:
    """Yield the blocks in order. Given `first_logged_year`, each also has its outage log."""
    size = _BATCHES_A_BLOCK * simulation.years_a_batch
    spans = (range(first, min(first + size, years)) for first in range(0, years, size))
    yield from mapper(partial(_draw_block, simulation, new_tally, seed, first_logged_year), spans)


def _draw_block(
    simulation: Simulation,
    new_tally: Callable[[range], Tally],
    seed: int,
    first_logged_year: int | None,
    years: range,
) -> Block:
    # The log's dates and causes use a separate random stream, so writing a log changes no figure.
    faults, dates = np.random.SeedSequence(seed, spawn_key=[years.start]).spawn(2)
    tally, calendar, logs = new_tally(years), np.random.default_rng(dates), []
    for batch in simulation.batches(len(years), faults):
        batch = batch._replace(first_year=years.start + batch.first_year)
        tally.add(batch)
        if first_logged_year is not None:
            logs.append(log_rows(simulation, batch, first_logged_year, calendar))
    return Block(years, tally.partial(), logs)
