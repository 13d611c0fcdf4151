"""The one sentence of a report, in each way that runs can turn out."""

import random
import re

import pytest

from simulator.report.conclusion import conclusion
from simulator.report.estimates import cell


def run(above_5=0.0, control="cascade", **more):
    return {
        "control": control,
        "compliance": 0.85,
        "crowd": "orderly",
        "behaviour": {},
        "seconds": 600.0,
        "arrived": 1000,
        "served": 1000,
        "exposure_person_s": 2 * above_5,
        "exposure_above_5_person_s": above_5,
        "exposure_above_6_person_s": 0.0,
        "peak_local_density": 5.5 if above_5 else 3.0,
        "peak_pressure": 0.01,
        "first_warnings_s": {},
        "mean_wait_s": 100.0,
        "all_served_s": 500.0,
    } | more


def unlit(above_5=0.0, **more):
    return run(above_5, "none", **more)


LATE = {"served": 900, "all_served_s": None}
NOBODY = {"arrived": 0, "served": 0, "all_served_s": None}
TURBULENT = {"first_warnings_s": {"turbulence": 80.0}, "peak_pressure": 0.16}


@pytest.mark.parametrize(
    ("without", "runs", "said", "unsaid"),
    [
        (
            [unlit(10_000)],
            [run(500, mean_wait_s=124, all_served_s=560)],
            ["one simulated run of each", "by 95 %", "100 to 124 s", "560 s (500 s without"],
            ["but", "so far"],
        ),
        ([unlit(10_000)], [run(3)], ["by over 99 %"], ["100 %", "arrows"]),
        ([unlit(10_000)], [run(0, arrows=True)], ["and arrows cut", "by 100 %"], []),
        ([unlit(400)], [run(4000)], ["did harm", "(400 person-seconds without"], ["cut"]),
        ([unlit()], [run(exposure_person_s=900)], ["did harm", "above 4"], ["no crush"]),
        ([unlit(1000)], [run(1000)], ["made no difference"], ["cut"]),
        ([unlit(1000)], [run(850)], ["no clear difference"], ["cut"]),
        ([unlit(20)], [run(0)], ["no crush to prevent"], ["cut"]),
        (
            [unlit(900), unlit(3000), unlit(1000)],
            [run(1200), run(400), run(800)],
            ["3 simulated runs", "no more than chance"],
            ["cut"],
        ),
        ([unlit(1000), unlit(2000)], [run(850), run(1845)], ["by 10 %"], ["chance"]),
        (
            [unlit(5000)],
            [run(100, exposure_person_s=20_000, **TURBULENT)],
            ["98 %", "but the time above 4 /m² rose", "0.010 to 0.160", "turbulence set in"],
            [],
        ),
        ([unlit(5000, **TURBULENT)], [run(100, **TURBULENT)], ["cut"], ["turbulence", "pressure"]),
        ([unlit(5000)], [run(**LATE)], ["100 of 1,000 were not through", "(none without"], []),
        ([unlit(5000, **LATE)], [run()], ["so far", "(100 did not get through without"], []),
        ([unlit(**NOBODY)], [run(**NOBODY)], ["Nobody came in the 600 s"], ["lights"]),
        ([], [unlit(700, **TURBULENT)], ["without lights", "700", "turbulence"], ["obeying"]),
        ([], [run(crowd="restless")], ["restless crowd", "nobody stood above 4"], ["cut"]),
        ([], [run(behaviour={"sight_m": 3.0})], ["the scenario's own crowd"], ["orderly"]),
        ([], [run(), run(), run(served=999, all_served_s=None)], ["0.3 of 1,000"], ["the last"]),
    ],
)
def test_it_says_what_happened(without, runs, said, unsaid):
    sentence = conclusion(runs, without)
    assert [words for words in said if words not in sentence] == [], sentence
    assert [words for words in unsaid if words in sentence] == [], sentence


def test_it_is_one_sentence_and_claims_a_cut_only_where_there_is_one():
    rng = random.Random(0)

    def some(make, arrivals):
        ends = [rng.choice([{}, LATE]) if anyone else NOBODY for anyone in arrivals]
        return [
            make(rng.choice([0, 10, 300, 9000]) * bool(end is not NOBODY), **end) for end in ends
        ]

    for _ in range(500):
        arrivals = [rng.random() < 0.9 for _ in range(rng.choice([1, 2, 5]))]
        without, runs = some(unlit, arrivals), some(run, arrivals)
        sentence = conclusion(runs, without, more_to_come=rng.random() < 0.5)
        before, after = (sum(one["exposure_person_s"] for one in own) for own in (without, runs))
        assert sentence.endswith(".") and not re.search(r"\. |nan|None", sentence)
        assert " cut " not in sentence or after < before
        assert "did harm" not in sentence or after > before


def test_a_time_that_some_seed_never_reached_has_no_mean():
    assert cell([run(), run(**LATE)], "all_served_s") == "not by the end in 1 of 2"
    assert cell([run(), run()], "all_served_s") == "500 ± 0"
