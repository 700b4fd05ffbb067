"""The best set of actions for a whole network, put together from the fronts of its pieces."""

import logging
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from relreport.base.errors import counted
from relreport.base.parallel import Mapper
from relreport.network.trees import Floats, Ints
from relreport.planning import pareto
from relreport.planning.pareto import Front, Terms, allowing
from relreport.planning.subnetworks import Chosen, Piece, by_set

log = logging.getLogger("relreport")
MOST_TREES = 4  # in one piece
FRONTIER_ROWS = 100
_WORK = 1.6e7  # for a proof, shared among the pieces; in the units of `fronts`
_LEAST_WORK = 4e4  # for a piece, however many there are
_GROWING_WORK = 1e7  # for a piece, in one round
_MANY_ACTIONS = 2000  # from which progress is told
_MOST_PAIRS = 4e6  # in putting fronts together exactly


class Question(NamedTuple):
    """With neither `most_harm` nor `price`, it asks for the least harm that the terms allow."""

    terms: Terms
    most_harm: float | None = None  # asks for the least spend that keeps to it
    price: float | None = None  # of a unit of harm; asks for the least sum of both


class Answer(NamedTuple):
    chosen: Chosen
    is_proven: bool
    frontier: dict[Chosen, bool]  # whether each is proven: nothing as cheap does better
    frontier_size: int  # before it was thinned


class _Mix(NamedTuple):
    """The front of a whole network. `picks` gives, for some of its points, each piece's point."""

    spend: Floats
    harm: Floats
    picks: Callable[[Ints], Ints]
    is_exact: bool


def best(
    pieces: list[Piece],
    question: Question,
    effort: float = 1,
    with_frontier: bool = False,
    mapper: Mapper = map,
) -> Answer:
    found = _grown(pieces, question, effort, mapper)
    picks, _ = _chosen(found, question, _MOST_PAIRS)
    share = effort * max(_WORK / max(len(pieces), 1), _LEAST_WORK)
    focus = [float(front.spend[pick]) for front, pick in zip(found, picks, strict=True)]
    refine = partial(pareto.refined, terms=question.terms, allowance=share)
    found = list(mapper(refine, pieces, found, focus, _rivals(found, picks, question)))
    picks, is_exact = _chosen(found, question, _MOST_PAIRS)

    numbers = [number for piece in pieces for number in piece.numbers.tolist()]
    is_separate = len(numbers) == len(set(numbers))
    is_proven = (
        is_separate
        and is_exact
        and all(
            front.unknown_from > spend or front.unknown_from == np.inf
            for front, spend in zip(found, _rivals(found, picks, question), strict=True)
        )
    )
    chosen = _together(pieces, found, picks)
    if not is_separate and question.most_harm is not None:
        chosen = _made_good(pieces, found, question, mapper)
    if not with_frontier:
        return Answer(chosen, is_proven, {}, 0)

    most = question.terms.most_spend
    mix = _merged(found, most, _MOST_PAIRS) or _walked(found, most)
    rows = np.unique(np.linspace(0, len(mix.spend) - 1, FRONTIER_ROWS).round().astype(np.intp))
    known = min((front.unknown_from for front in found), default=np.inf)
    frontier = {
        _together(pieces, found, each): bool(is_separate and mix.is_exact and spend < known)
        for each, spend in zip(mix.picks(rows), mix.spend[rows], strict=True)
    }
    return Answer(chosen, is_proven, frontier, len(mix.spend))


def _grown(pieces: list[Piece], question: Question, effort: float, mapper: Mapper) -> list[Front]:
    """Go deeper only in the pieces of which the plan so far takes most of what was found."""
    found: dict[int, Front] = {}
    deeper, depth = list(range(len(pieces))), 0
    while deeper:
        steps = max(3, depth // 2)
        depth += steps
        if sum(len(pieces[at].numbers) for at in deeper) > _MANY_ACTIONS:
            log.debug("Trying up to %s actions in %s", depth, counted(len(deeper), "feeder group"))
        grow = partial(
            pareto.grown, steps=steps, terms=question.terms, allowance=effort * _GROWING_WORK
        )
        grown = mapper(grow, [pieces[at] for at in deeper], [found.get(at) for at in deeper])
        found |= zip(deeper, grown, strict=True)
        picks, _ = _chosen(list(found.values()), question, _MOST_PAIRS / 20)
        deeper = [
            at for at in deeper if found[at].tip and len(found[at].sets[picks[at]]) > 0.6 * depth
        ]
    return list(found.values())


def _rivals(found: list[Front], picks: Ints, question: Question) -> list[float]:
    """Return, for each piece, the most that it could spend in a better plan than this one."""
    spend = sum(float(front.spend[pick]) for front, pick in zip(found, picks, strict=True))
    harm = sum(float(front.harm[pick]) for front, pick in zip(found, picks, strict=True))
    if question.price is not None:  # at best, a set does away with all harm
        return [
            float(front.spend[pick] + question.price * (front.harm[pick] + front.whole_harm))
            for front, pick in zip(found, picks, strict=True)
        ]
    is_met = question.most_harm is not None and harm <= question.most_harm
    return [spend if is_met else question.terms.most_spend] * len(found)


def _chosen(found: list[Front], question: Question, most_pairs: float) -> tuple[Ints, bool]:
    """Return each front's point in the best plan, and whether no other mix of them is better."""
    if question.price is not None:
        totals = (front.spend + question.price * front.harm for front in found)
        return np.array([total.argmin() for total in totals], np.intp), True

    def row(mix: _Mix) -> int:
        goal = -np.inf if question.most_harm is None else question.most_harm
        return min(int((mix.harm > goal).sum()), len(mix.harm) - 1)

    mix = _walked(found, question.terms.most_spend)
    most = question.terms.most_spend if question.most_harm is None else mix.spend[row(mix)]
    mix = _merged(found, most, most_pairs) or mix
    return mix.picks(np.array([row(mix)]))[0], mix.is_exact


def _merged(found: list[Front], most: float, most_pairs: float) -> _Mix | None:
    """Return every unbeaten mix of the fronts' points, or None if they are too many."""
    spend, harm, pairs, trail = np.zeros(1), np.zeros(1), 0, []
    noise = min((front.noise for front in found), default=1)
    for front in found:
        pairs += len(spend) * len(front.spend)
        if pairs > most_pairs:
            return None
        spend, harm = (
            np.add.outer(spend, front.spend).ravel(),
            np.add.outer(harm, front.harm).ravel(),
        )
        kept = np.flatnonzero(spend <= allowing(most))
        kept = kept[pareto.unbeaten(spend[kept], harm[kept], noise)]
        spend, harm = spend[kept], harm[kept]
        trail.append(kept)

    def picks(rows: Ints) -> Ints:
        each = np.zeros((len(rows), len(found)), np.intp)
        for at in reversed(range(len(found))):
            rows, each[:, at] = np.divmod(trail[at][rows], len(found[at].spend))
        return each

    return _Mix(spend, harm, picks, is_exact=True)


def _walked(found: list[Front], most: float) -> _Mix:
    """Take the steps of all fronts' convex hulls, those that gain most for their spend first."""
    steps = sorted(
        (slope, at, point) for at, front in enumerate(found) for slope, point in _hull(front)
    )
    now, moves = [0] * len(found), []
    spend, harm = [0.0], [sum(float(front.harm[0]) for front in found)]
    for _, at, point in steps:
        front = found[at]
        left = allowing(most) - spend[-1] + front.spend[now[at]]
        point = min(point, int(np.searchsorted(front.spend, left, "right")) - 1)
        if point > now[at]:
            spend.append(spend[-1] + front.spend[point] - front.spend[now[at]])
            harm.append(harm[-1] + front.harm[point] - front.harm[now[at]])
            now[at] = point
            moves.append((at, point))
    pieces, points = np.array(moves, np.intp).reshape(-1, 2).T

    def picks(rows: Ints) -> Ints:
        each = np.zeros((len(rows), len(found)), np.intp)
        for picked, row in zip(each, rows, strict=True):
            np.maximum.at(picked, pieces[:row], points[:row])
        return each

    return _Mix(np.array(spend), np.array(harm), picks, is_exact=False)


def _hull(front: Front) -> list[tuple[float, int]]:
    """Return the points of the lower convex hull, each with the slope that leads to it."""
    corners, point = [], 0
    while point < len(front.spend) - 1:
        slopes = (front.harm[point + 1 :] - front.harm[point]) / (
            front.spend[point + 1 :] - front.spend[point]
        )
        point += 1 + int(slopes.argmin())
        corners.append((float(slopes.min()), point))
    return corners


def _together(pieces: list[Piece], found: list[Front], picks: Ints) -> Chosen:
    """An action that two pieces chose is taken once."""
    by_slot = {
        piece.actions.slot[action]: int(piece.numbers[action])
        for piece, front, pick in zip(pieces, found, picks, strict=True)
        for action in front.sets[pick]
    }
    return tuple(sorted(by_slot.values()))


def _made_good(
    pieces: list[Piece], found: list[Front], question: Question, mapper: Mapper
) -> Chosen:
    """An action that one piece chose may harm another, so aim lower until the target is met."""
    assert question.most_harm is not None
    target = aim = question.most_harm
    for _ in range(5):
        picks, _ = _chosen(found, question._replace(most_harm=aim), _MOST_PAIRS)
        chosen = _together(pieces, found, picks)
        harm = by_set(pieces, [chosen], mapper)[question.terms.measure, 0]
        if harm <= target:
            break
        expected = sum(float(front.harm[pick]) for front, pick in zip(found, picks, strict=True))
        aim = expected - (harm - target)
    return chosen
