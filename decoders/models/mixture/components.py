"""The means of the mixture: each class as calibrated, slipped, weaker, and in pairs."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from decoders.calibration.placements import Placement, possible_placements, shares
from decoders.data.moments import Moments, carry
from recordings import ElectrodeLayout

# Each cost is minus the logarithm of a component's prior odds against the calibrated one.
_SLIP_COST, _SLIP_COST_SQUARED = 2.0, 2.0
_SLIP_STEP, _FURTHEST_ON_GRID = 0.5, 1.0
_WEAK_EFFORT, _WEAK_COST = 0.45, 2.0
_REST_DEVIATIONS = 1.5
_PAIR_COST, _PAIR_EFFORTS = 4.3, ((0.8, 0.8), (1.0, 0.5), (0.5, 1.0), (0.5, 0.5))
_ASSUMED_REST = 0.3


class Components(NamedTuple):
    """Those of one class follow each other, and its calibrated one is first. Rest is class 0."""

    classes: np.ndarray
    means: np.ndarray
    """Component × feature."""
    costs: np.ndarray
    positions: np.ndarray
    """Class × DoF."""
    amplitudes: np.ndarray
    """Class × channel."""
    sources: np.ndarray
    """For each class, the one among the moments that it varies like."""


class Slip(NamedTuple):
    shares: np.ndarray
    spacings: float


def slips_of(
    layout: ElectrodeLayout | None, channels: Sequence[str], furthest: float
) -> list[Slip]:
    """Each way for the electrodes to slip. There is none if too few of a device's are in use."""
    if layout is None or len(possible_placements(layout, channels)) == 1:
        return []
    furthest = furthest if layout.closed else min(furthest, _FURTHEST_ON_GRID)
    steps = np.arange(1, furthest // _SLIP_STEP + 1) * _SLIP_STEP
    steps = np.concatenate([steps, -steps]).tolist()
    moves = [Placement(turn=step) for step in steps if layout.shape[1] > 1]
    if not layout.closed and layout.shape[0] > 1:
        moves += [Placement(shift=step) for step in steps]
    return [
        Slip(shares(layout, one, channels, channels), abs(one.turn + one.shift)) for one in moves
    ]


def components_of(moments: Moments, slips: Sequence[Slip], rivals: np.ndarray | None) -> Components:
    """Pairs that were never cued are added if `rivals` is given: the DoFs that exclude each other."""
    moments, sources = _with_rest_first(moments)
    rest, kinds = moments.means[0], len(moments.floor)
    carriers = [moments.carriers(slip.shares, moments.neighbours) for slip in slips]
    costs = [_SLIP_COST + _SLIP_COST_SQUARED * slip.spacings**2 for slip in slips]
    found: list[tuple[int, np.ndarray, float]] = []
    for number, mean in enumerate(moments.means):
        found.append((number, mean, 0))
        if number:
            found.append((number, _together([mean], [_WEAK_EFFORT], rest, kinds), _WEAK_COST))
        else:  # rest strays further than a movement does, and in ways of its own
            strays = _REST_DEVIATIONS * np.concatenate([moments.axes[0, :2], -moments.axes[0, :2]])
            found += [(0, rest + stray, 0) for stray in strays]
        found += [
            (number, carry(mean, one), cost) for one, cost in zip(carriers, costs, strict=True)
        ]
    positions, amplitudes = list(moments.positions), list(moments.amplitudes)
    for pair in [] if rivals is None else _uncued_pairs(moments.movements, rivals):
        for efforts in _PAIR_EFFORTS:
            mean = _pair(moments.means[pair], efforts, rest, kinds)
            found.append((len(positions), mean, _PAIR_COST))
        sources.append(sources[pair[0]])
        positions.append(moments.positions[pair].sum(axis=0))
        amplitudes.append(np.sqrt(np.mean(moments.amplitudes[pair] ** 2, axis=0)))
    classes, means, paid = map(np.array, zip(*found, strict=True))
    by_class = map(np.array, (positions, amplitudes, sources))
    return Components(classes, means.reshape(len(means), -1), paid, *by_class)


def _together(
    means: list[np.ndarray], efforts: Sequence[float], rest: np.ndarray, kinds: int
) -> np.ndarray:
    """Independent muscles add in power, and each lends a channel its correlations in proportion."""
    parts, weights = np.array([*means, rest]), np.square(efforts)
    weights = np.append(weights, max(1 - weights.sum(), 0))
    powers = weights[:, None, None] * np.exp(2 * parts[:, :kinds])
    lent = powers[:, :1] / powers[:, :1].sum(axis=0)
    return np.vstack([np.log(powers.sum(axis=0)) / 2, np.sum(lent * parts[:, kinds:], axis=0)])


def _pair(means: np.ndarray, efforts: Sequence[float], rest: np.ndarray, kinds: int) -> np.ndarray:
    """Two movements also share muscles. So the pattern of a pair lies half way from the sum of
    their powers to the mean of their patterns."""
    summed = _together(list(means), efforts, rest, kinds)
    between = np.average(means, axis=0, weights=np.square(efforts))
    between[:kinds] += np.mean(summed[:kinds] - between[:kinds])
    return (summed + between) / 2


def _uncued_pairs(movements: np.ndarray, rivals: np.ndarray) -> list[list[int]]:
    cued, pairs = set(map(tuple, movements)), []
    for pair in map(
        list, combinations(np.flatnonzero(np.abs(movements).sum(axis=1) == 1).tolist(), 2)
    ):
        both = movements[pair].sum(axis=0)
        possible = np.count_nonzero(both) == 2 and np.count_nonzero(both[rivals]) < 2
        if possible and tuple(both) not in cued:
            pairs.append(pair)
    return pairs


def _with_rest_first(moments: Moments) -> tuple[Moments, list[int]]:
    """If no rest was shown, it is taken to be fainter than anything that was."""
    moving, names = moments.positions.any(axis=1), ("positions", "means", "axes", "amplitudes")
    order = np.argsort(moving, kind="stable")
    order = np.append(0, order) if moving.all() else order
    positions, means, axes, amplitudes = parts = [getattr(moments, name)[order] for name in names]
    if moving.all():
        positions[0], means[0], axes[0] = 0, 0, 0
        faintest = moments.means.min(axis=0)[: len(moments.floor)]
        means[0, : len(faintest)] = np.log(
            np.hypot(_ASSUMED_REST * np.exp(faintest), moments.floor)
        )
        amplitudes[0] = _ASSUMED_REST * moments.amplitudes.min(axis=0)
    return replace(moments, **dict(zip(names, parts, strict=True))), order.tolist()
