"""Zones of several cameras, from rendered pictures through the shipped model."""

import pytest
import shapely

from edge.crowd.states import State
from tests.wide_zone import WideZone


@pytest.fixture(scope="module")
def wide():
    return WideZone()


def test_an_overlap_counts_once(wide, model):
    people = wide.crowd(1.5)
    source, _ = wide.source(model, wide.pictures(people))
    reading = source.read()
    assert reading.state is State.SEMI_CROWDED and not reading.at_least
    assert reading.count == pytest.approx(len(people), rel=0.2)
    assert sum(one.sight.reading.count for one in source.cameras.values()) > 1.1 * reading.count
    assert 0.2 < reading.floor_seen < 0.8


def test_a_dense_patch_on_a_seam_is_found(model):
    wide = WideZone(((0, 10), (10, 20)))
    patch = wide.crowd(5.5, shapely.box(8.4, 2, 11.6, 5.2))
    reading = wide.source(model, wide.pictures(patch))[0].read()
    assert reading.state is State.CROWDED and reading.density < 0.6
    assert reading.peak_density > 4
