"""A correction of the density map for one camera."""

from functools import lru_cache

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from edge.arrays import Floats

PLACE_BUMPS = (8, 6)
"""Across and down the picture."""
MOST_LOG_GAIN = 2.0


@lru_cache(maxsize=4)
def _places(rows: int, columns: int) -> Floats:
    """A constant, and smooth bumps that let the gain differ from place to place."""

    def bumps(cells: int, count: int) -> Floats:
        along = (np.arange(cells) + 0.5) / cells * (count - 1)
        return np.asarray(np.maximum(0, 1 - np.abs(along - np.arange(count)[:, None])))

    grid = np.einsum("ay,bx->abyx", bumps(rows, PLACE_BUMPS[1]), bumps(columns, PLACE_BUMPS[0]))
    return np.vstack([np.ones((1, rows * columns)), grid.reshape(-1, rows * columns)]).astype("f4")


def terms(features: Floats) -> Floats:
    """What a cell's gain may depend on, a row each: its place, and what the model saw in it."""
    return np.vstack([_places(*features.shape[1:]), features.reshape(len(features), -1)])


class Adaptation(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    weights: tuple[float, ...]
    most_removed: float = Field(ge=0)
    """People. No frame loses more than the labelled ones did, so what is learnt on a quiet day
    cannot wipe out a crowd."""

    def change(self, density: Floats, features: Floats) -> Floats:
        log_gain = np.asarray(self.weights, "f4") @ terms(features)
        gain = np.exp(log_gain.clip(-MOST_LOG_GAIN, MOST_LOG_GAIN)).reshape(density.shape)
        return np.asarray(density * (gain - 1))

    def corrected(self, density: Floats, features: Floats) -> Floats:
        change = self.change(density, features)
        removed = -float(change[change < 0].sum())
        if removed > self.most_removed:
            # This picture is unlike the labelled ones, so all of the correction is in doubt.
            change *= self.most_removed / removed
        return np.asarray(density + change)
