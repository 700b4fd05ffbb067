"""Overlapping outages: how often all the blocks of a cut set are down, and for how long."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from relreport.assets.block import Block, Floats, Weather
from relreport.assets.schema import HOURS_A_YEAR

# Integrals over time are sums over equal steps of its logarithm, which converge very fast.
_STEP = 0.3
_HOURS = np.exp(np.arange(math.log(1e-9), math.log(1e7), _STEP))


class Outage(NamedTuple):
    rate: float  # per year of up time
    hours: float


def forced(blocks: Sequence[Block], weather: Weather | None) -> Outage:
    """Return the rate and mean duration of overlapping forced outages.

    For two units in constant weather, the rate is λ₁λ₂(r₁ + r₂) / (1 + λ₁r₁ + λ₂r₂), and the
    duration is r₁r₂ / (r₁ + r₂).
    """
    if weather and not any(math.isnan(block.repair_hours) for block in blocks):
        chance, recovery = _in_weather(blocks, weather)
    else:
        chance = math.prod(float(block.steady.chance) for block in blocks)
        recovery = sum(float(block.steady.recovery) for block in blocks)
    if len(blocks) == 1 and not blocks[0].spares:
        return Outage(blocks[0].units * blocks[0].rate, 1 / recovery)
    return Outage(HOURS_A_YEAR * chance * recovery / max(1 - chance, 1e-300), 1 / recovery)


def chain_work(blocks: Sequence[Block]) -> int:
    """Return about how many operations the cut's Markov chain takes to solve."""
    states = 2 * math.prod(block.units + 1 for block in blocks)
    return states**3 + 30_000 * states + 1_000_000


def _in_weather(blocks: Sequence[Block], weather: Weather) -> tuple[float, float]:
    """Solve the Markov chain of outages and weather, for unavailability and recovery rate."""
    normal = reduce(_kronecker_sum, (block.transitions(block.normal_rate) for block in blocks))
    adverse = reduce(
        _kronecker_sum, (b.transitions(b.adverse_rate, not b.waits_for_weather) for b in blocks)
    )
    same = np.eye(len(normal))
    moves = np.block(
        [[normal, same / weather.normal_hours], [same / weather.adverse_hours, adverse]]
    )
    units_out = np.indices([2, *(block.units + 1 for block in blocks)]).reshape(-1, len(moves))[1:]
    is_down = (units_out > [[block.spares] for block in blocks]).all(axis=0)
    chances = _stationary(moves)[is_down]
    recoveries = moves[is_down][:, ~is_down].sum(axis=1)
    return float(chances.sum()), float(np.average(recoveries, weights=chances + 1e-300))


def _kronecker_sum(first: Floats, second: Floats) -> Floats:
    """Return the transition rates of two independent chains, taken as one."""
    return np.asarray(np.kron(first, np.eye(len(second))) + np.kron(np.eye(len(first)), second))


def _stationary(moves: Floats) -> Floats:
    """Return a chain's stationary distribution, by Grassmann, Taksar and Heyman's elimination.

    It never subtracts, so tiny probabilities keep their precision.
    """
    moves = moves.copy()
    for last in range(len(moves) - 1, 0, -1):
        moves[:last, last] /= moves[last, :last].sum()
        moves[:last, :last] += np.outer(moves[:last, last], moves[last, :last])
    chances = np.ones(len(moves))
    for state in range(1, len(moves)):
        chances[state] = chances[:state] @ moves[:state, state]
    return np.asarray(chances / chances.sum())


def during_maintenance(blocks: Sequence[Block]) -> dict[int, Outage]:
    """Return the outages from failures during each block's maintenance, by its position.

    Maintenance is on one unit at a time, and starts only when the rest of the cut set works.
    """
    if not any(block.maintenance_rate for block in blocks):
        return {}
    transients = np.array([_transient(replace(block, name="")) for block in blocks])
    whole, found = transients.sum(axis=0), {}
    for at, block in enumerate(blocks):
        others_fail = all(other.rate for other in blocks if other is not block)
        if not (block.maintenance_rate and others_fail) or (block.spares and not block.rate):
            continue
        transient = whole - transients[at]
        if block.spares:
            transient += _transient(replace(block, name="", units=block.units - 1))
        down = np.exp(transient[0] - _HOURS / block.maintenance_hours) * _HOURS * _STEP
        count = float(down @ (transient[1] + 1 / block.maintenance_hours))  # per maintenance
        if count != 0:
            found[at] = Outage(block.units * block.maintenance_rate * count, down.sum() / count)
    return found


@lru_cache(maxsize=10_000)
def _transient(block: Block) -> Floats:
    """Return a block's log unavailability and its recovery rate, at each of _HOURS."""
    # Cap the time: past the steady state, the matrix exponential only gathers rounding errors.
    down = block.after(np.minimum(_HOURS, 100 * block.repair_hours))
    return np.array([np.log(np.maximum(down.chance, 1e-300)), down.recovery])
