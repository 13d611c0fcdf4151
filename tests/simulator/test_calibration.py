from dataclasses import replace

import numpy as np
import pytest

from simulator.studies import calibration
from simulator.studies.experiments import FIGURES, MEASURED, measure, read_experiments
from tests import juelich

TRUE_STEPS = np.linspace(-1, 1, len(calibration.START))


@pytest.fixture
def made_up():
    """Responses drawn at random, and runs whose figures are theirs at `TRUE_STEPS`."""
    rng, runs, responses = np.random.default_rng(0), [], {}
    for one in read_experiments(MEASURED):
        responses[one.run] = rng.normal(0, 0.2, (len(FIGURES), 1 + len(TRUE_STEPS)))
        figures = np.exp(responses[one.run] @ np.append(1, TRUE_STEPS))
        runs.append(replace(one, measured=dict(zip(FIGURES, figures, strict=True))))
    flat = np.zeros((1, 1 + len(TRUE_STEPS)))
    return runs, responses | dict.fromkeys(calibration.MATAF_TABLE, flat)


def test_the_fit_finds_the_parameters_behind_the_figures(made_up):
    assert calibration.fit(*made_up) == pytest.approx(calibration.physics_at(TRUE_STEPS), rel=0.01)


def test_a_run_has_no_say_in_the_parameters_that_predict_it(made_up):
    runs, responses = made_up
    before = calibration.fits_without_each(runs, responses)
    runs[9] = replace(runs[9], measured=dict.fromkeys(FIGURES, 9.0))
    after = calibration.fits_without_each(runs, responses)
    assert [n for n in range(len(runs)) if before[n] == after[n]] == [2, 9, 16]


def test_the_design_keeps_each_parameter_apart_from_the_others_and_from_their_pairs():
    design = calibration.DESIGN
    assert np.array_equal(design.T @ design, len(design) * np.eye(len(calibration.START)))
    assert not np.einsum("ni,nj,nk->ijk", design, design, design).any()


class Replay:
    """Tracked people in the place of a simulated crowd. Whoever is not tracked stays put."""

    def __init__(self, tracks, to_map):
        person = np.unique(tracks.person, return_inverse=True)[1]
        self._places = np.full((tracks.frame.max() + 1, person.max() + 1, 2), np.nan)
        self._places[tracks.frame, person] = to_map(tracks.position)
        self._rate, self.time_s = tracks.frame_rate, 0.4
        self.people = np.zeros(person.max() + 1, [(name, float) for name in ("x", "y", "vx", "vy")])
        self.people["x"] = -8

    def advance(self):
        self.time_s += 0.2
        frame = round(self.time_s * self._rate)
        before, now, after = self._places[[frame - 5, frame, frame + 5]]
        rows = np.hstack([now, (after - before) * self._rate / 10])
        tracked = ~np.isnan(rows).any(axis=1)
        self.people[tracked] = list(map(tuple, rows[tracked]))


def test_the_real_bottleneck_measured_our_way_gives_the_tables_figures(data):
    (one,) = (one for one in read_experiments(MEASURED) if one.kind == "bottleneck")
    tracks = Replay(juelich.load("bottleneck")[0], lambda at: at[:, ::-1] + (0.5, -0.9))
    assert measure(one, tracks) == pytest.approx(one.measured, rel=0.03)
