"""How often all the blocks of a cut are out at once, and for how long."""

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
    rate: float  # a year of being up
    hours: float


def forced(blocks: Sequence[Block], weather: Weather | None) -> Outage:
    """For two units in constant weather this is λ₁λ₂(r₁ + r₂) / (1 + λ₁r₁ + λ₂r₂), for r₁r₂ / (r₁ + r₂)."""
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
    """Solve the chain of units out and weather. Returns the chance of being down, and the recovery."""
    normal = reduce(_side_by_side, (block.transitions(block.normal_rate) for block in blocks))
    adverse = reduce(
        _side_by_side, (b.transitions(b.adverse_rate, not b.waits_for_weather) for b in blocks)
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


def _side_by_side(first: Floats, second: Floats) -> Floats:
    return np.asarray(np.kron(first, np.eye(len(second))) + np.kron(np.eye(len(first)), second))


def _stationary(moves: Floats) -> Floats:
    """Grassmann, Taksar and Heyman's elimination: it never subtracts, so tiny chances stay exact."""
    moves = moves.copy()
    for last in range(len(moves) - 1, 0, -1):
        moves[:last, last] /= moves[last, :last].sum()
        moves[:last, :last] += np.outer(moves[:last, last], moves[last, :last])
    chances = np.ones(len(moves))
    for state in range(1, len(moves)):
        chances[state] = chances[:state] @ moves[:state, state]
    return np.asarray(chances / chances.sum())


def during_maintenance(blocks: Sequence[Block]) -> dict[int, Outage]:
    """Return, by the place of each block that is maintained, the outages from failures meanwhile.

    Work is on one unit at a time, and starts only when the rest of the cut is sound.
    """
    if not any(block.maintenance_rate for block in blocks):
        return {}
    courses = np.array([_course(replace(block, name="")) for block in blocks])
    whole, found = courses.sum(axis=0), {}
    for at, block in enumerate(blocks):
        others_fail = all(other.rate for other in blocks if other is not block)
        if not (block.maintenance_rate and others_fail) or (block.spares and not block.rate):
            continue
        course = whole - courses[at]
        if block.spares:
            course += _course(replace(block, name="", units=block.units - 1))
        down = np.exp(course[0] - _HOURS / block.maintenance_hours) * _HOURS * _STEP
        count = float(down @ (course[1] + 1 / block.maintenance_hours))  # in one spell of work
        if count != 0:
            found[at] = Outage(block.units * block.maintenance_rate * count, down.sum() / count)
    return found


@lru_cache(maxsize=10_000)
def _course(block: Block) -> Floats:
    """Return the logarithm of the chance of being down, and the recovery, at each of _HOURS."""
    # Long after it has settled the matrix exponential only gathers rounding errors.
    down = block.after(np.minimum(_HOURS, 100 * block.repair_hours))
    return np.array([np.log(np.maximum(down.chance, 1e-300)), down.recovery])
