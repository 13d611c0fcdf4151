"""Fits an adaptation to a few labelled frames: a Poisson regression for each cell's gain."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edge.arrays import Floats
from edge.sensing.adaptation import MOST_LOG_GAIN, Adaptation, terms

BLOCKS = (8, 6)
"""Head points are compared in this many blocks, across and down."""
FOLDS = 5
STIFFNESS = (3.0, 10.0, 30.0, 100.0, 1e5)
"""Ridge penalties to choose from. The last leaves only one gain for the whole picture."""
TOTAL_WEIGHT = 2.0
"""Of a frame's count, beside its blocks'."""
LEAST_DENSITY = 2e-4
"""Emptier cells add nothing, and are left out for speed."""
MOST_CELLS = 2500


@dataclass(frozen=True)
class Example:
    density: Floats
    features: Floats
    count: float
    heads: Floats | None
    """From 0 to 1 across and down the picture."""


@dataclass(frozen=True)
class Fitted:
    adaptation: Adaptation
    error_before: float
    error_after: float
    """Mean absolute errors in people, the second on frames left out of the fit."""


@dataclass(frozen=True)
class _Sums:
    """An example as the regression sees it: sums over cells, and what they should come to."""

    terms: Floats
    people: Floats
    """Sums x cells."""
    wanted: Floats
    weight: Floats


def _sums(example: Example) -> _Sums:
    rows, columns = example.density.shape
    density = example.density.ravel()
    kept = np.argsort(-density)[:MOST_CELLS]
    kept = kept[density[kept] > LEAST_DENSITY]
    cell_terms = terms(example.features)[:, kept].T
    people = density[kept] * density.sum() / (density[kept].sum() + 1e-9)
    if example.heads is None:
        return _Sums(cell_terms, people[None], np.array([example.count]), np.array([TOTAL_WEIGHT]))
    # Soft blocks, so that a head near a border is not an error on both sides of it.
    centres = (np.column_stack([kept % columns, kept // columns]) + 0.5) / (columns, rows)

    def shares(places: Floats) -> Floats:
        across, down = (
            np.maximum(0, 1 - np.abs(along.clip(0, 1) * (n - 1) - np.arange(n)[:, None]))
            for along, n in zip(places.T, BLOCKS, strict=True)
        )
        blocks = (down[:, None] * across).reshape(BLOCKS[0] * BLOCKS[1], len(places))
        return np.vstack([blocks, np.ones(len(places))])

    weight = np.append(np.ones(BLOCKS[0] * BLOCKS[1]), TOTAL_WEIGHT)
    sums = (shares(centres) * people).astype("f4")
    return _Sums(cell_terms, sums, shares(example.heads).sum(axis=1), weight)


def _penalty(sums: Sequence[_Sums], features: int, stiffness: float) -> Floats:
    """The features are measured by their spread among people, and the constant is nearly free."""
    values = np.vstack([one.terms[:, -features:] for one in sums])
    people = np.concatenate([one.people[-1] for one in sums])
    size = people @ np.square(values) / (people.sum() + 1e-9)
    places = sums[0].terms.shape[1] - features - 1
    return np.concatenate([[0.5], np.full(places, stiffness / 3), 10 * stiffness * (size + 1e-3)])


def _regress(sums: Sequence[_Sums], penalty: Floats) -> Floats:
    """Fisher scoring, with short steps."""
    weights = np.zeros(len(penalty))
    for _ in range(8):
        slope, curvature = -penalty * weights, np.diag(penalty)
        for one in sums:
            log_gain = (one.terms @ weights.astype("f4")).clip(-MOST_LOG_GAIN, MOST_LOG_GAIN)
            people = one.people * np.exp(log_gain)
            expected, change = people.sum(axis=1) + 0.05, people @ one.terms
            slope += (one.weight * (one.wanted + 0.05 - expected) / expected) @ change
            curvature += (change.T * one.weight / expected) @ change
        step = np.linalg.solve(curvature, slope)
        weights += step / max(1.0, float(np.abs(step).max()))
        if np.abs(step).max() < 3e-3:
            break
    return weights


class _Fitter:
    def __init__(self, examples: Sequence[Example]) -> None:
        self._examples, self._sums = examples, [_sums(example) for example in examples]

    def fit(self, chosen: Sequence[int], stiffness: float) -> Adaptation:
        sums = [self._sums[index] for index in chosen]
        weights = _regress(sums, _penalty(sums, len(self._examples[0].features), stiffness))
        free = Adaptation(weights=tuple(weights), most_removed=0)
        changes = (
            free.change(self._examples[i].density, self._examples[i].features) for i in chosen
        )
        removed = max(-float(change[change < 0].sum()) for change in changes)
        return Adaptation(weights=free.weights, most_removed=abs(removed))

    def errors(self, adaptation: Adaptation, chosen: Sequence[int]) -> list[float]:
        examples = (self._examples[index] for index in chosen)
        return [
            abs(float(adaptation.corrected(one.density, one.features).sum()) - one.count)
            for one in examples
        ]

    def best_stiffness(self, chosen: Sequence[int]) -> float:
        def error(stiffness: float) -> float:
            return sum(sum(self.errors(self.fit(a, stiffness), b)) for a, b in _folds(chosen))

        return min(STIFFNESS, key=error)


def _folds(chosen: Sequence[int]) -> list[tuple[list[int], list[int]]]:
    """Runs of neighbouring frames are left out together, since neighbours look alike."""
    parts = [part.tolist() for part in np.array_split(chosen, min(FOLDS, len(chosen)))]
    return [([index for index in chosen if index not in part], part) for part in parts]


def fit_adaptation(examples: Sequence[Example]) -> Fitted:
    """The stiffness is chosen inside each fold, so that it cannot flatter the reported error."""
    fitter, everything = _Fitter(examples), range(len(examples))
    after: list[float] = []
    for known, unseen in _folds(everything):
        after += fitter.errors(fitter.fit(known, fitter.best_stiffness(known)), unseen)
    before = [abs(float(example.density.sum()) - example.count) for example in examples]
    adaptation = fitter.fit(everything, fitter.best_stiffness(everything))
    return Fitted(adaptation, float(np.mean(before)), float(np.mean(after)))
