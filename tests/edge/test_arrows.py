"""Arrows at a fork: the rule, and whole nodes on mock pins."""

import itertools
import random
from contextlib import closing

import pytest
import tomli_w

from edge.control import arrows
from edge.control.arrows import Branch, BranchSignal, BranchZone, ForkState
from edge.control.inputs import ObservedZone
from edge.control.listening import listened_to
from edge.control.unsafe_arrows import unsafe_arrows
from edge.crowd.levels import Limits
from edge.lights.lamp_test import step_through_lamps
from edge.lights.panel import LampPanel
from edge.lights.pins import mock_pins
from edge.site.settings import load_site
from tests.bench import BLIND, BUSY, CALM, CRUSH, FULL, Bench
from tests.needs import ROOT
from tests.sites import HEAD, reading, site, zone

ARROWS = [{"pin": 23, "leads_to": ["a1", "a2"]}, {"pin": 7, "leads_to": "b", "active_low": True}]
KEY = {"hold": 12, "flash": 13}


def two_ways(fork_arrows=ARROWS, **keys):
    """The signal before a2 is wired to a node that is on neither branch."""
    return site(
        zone("fork", arrows=fork_arrows, key_switch=KEY, **keys),
        zone("a1", ["fork"], [{**HEAD, "closed_in_evacuation": True}], key_switch=KEY),
        zone("a2", ["a1"], []),
        zone("b", ["fork"]),
        zone("mast", [], [{**HEAD, "guards": "a2"}]),
        zone("beyond", ["a2", "b"], [{**HEAD, "stands_in": "a2"}]),
    )


def lit(bench):
    pins = bench["fork"].pin
    return "a" * bool(pins(23).state) + "b" * (not pins(7).state)


@pytest.fixture
def bench():
    with closing(Bench(two_ways())) as made:
        assert lit(made) == ""
        made.run(7, None)
        assert lit(made) == "a"
        yield made


def branch(*densities, holds=None, signals=()):
    seen = [
        ObservedZone("z", reading(density, count=density and 100 * density), Limits())
        for density in densities
    ]
    return Branch([BranchZone("z", one, holds) for one in seen], signals)


def pointed(branches_at, seconds):
    state, shown = ForkState(0.0, (None,) * len(branches_at(0))), []
    for now_s in range(seconds):
        state = arrows.point(state, branches_at(now_s), now_s)
        shown.append(state.lit)
    return shown


def spells(shown):
    return [(key, len(list(run))) for key, run in itertools.groupby(shown)]


@pytest.mark.parametrize(
    ("first", "second", "chosen"),
    [
        (branch(0.6), branch(0.0), 0),  # both have room, so the preferred one
        (branch(1.8), branch(0.5), 1),
        (branch(0.1, 2.0), branch(1.1, 1.1), 1),  # a roomy start does not hide a full end
        (branch(2.0, 2.0), branch(0.1, 2.0), 1),  # both ends are full, and one queue is shorter
        (branch(0.8, holds=80), branch(1.2, holds=200), 1),
        (branch(1.3, signals=[BranchSignal(holding=True)]), branch(1.4), 1),
        (branch(1.3, signals=[BranchSignal(wait_s=60)]), branch(1.4), 1),
        (branch(2.4), branch(None), None),
    ],
)
def test_the_arrow_points_to_the_branch_with_room(first, second, chosen):
    assert pointed(lambda _: [first, second], 40)[-1] == chosen


def test_signals_that_meter_in_turn_do_not_swing_it():
    def metered(phase_s):
        wait_s = 15 - phase_s % 25
        signal = BranchSignal(None, True, wait_s if wait_s > 0 else None)
        return branch(1.6 + wait_s / 100, signals=[signal])

    assert len(spells(pointed(lambda now_s: [metered(now_s), metered(now_s + 12)], 300))) == 2


def test_it_returns_to_the_preferred_branch_once_that_is_clear():
    shown = pointed(lambda now_s: [branch(2.0 if now_s < 40 else 0.3), branch(0.2)], 90)
    assert [key for key, _ in spells(shown)] == [None, 1, 0]


def test_it_sends_nobody_to_queue_in_the_fork():
    def entered(held):
        return branch(0.5, signals=[BranchSignal(holding=held, at_entrance=True)])

    shown = pointed(lambda now_s: [entered(now_s >= 6), entered(60 <= now_s < 90)], 120)
    assert [key for key, _ in spells(shown)] == [None, 0, 1, None, 1]
    assert spells(shown)[1] == (0, arrows.LEAST_LIT_S)


def test_a_view_that_flickers_never_gets_it():
    assert 0 not in pointed(lambda now_s: [branch(0.1 if now_s % 4 else None), branch(2.0)], 60)


@pytest.mark.parametrize("seed", range(10))
def test_whatever_the_crowds_it_leaves_early_only_a_branch_that_has_closed(seed):
    rng, densities, history = random.Random(seed), [0.0] * 3, []
    for _ in range(600):
        densities[rng.randrange(3)] = rng.choice([None, 3.0, *(n / 10 for n in range(21))])
        history.append(list(densities))
    shown = pointed(lambda now_s: [branch(one) for one in history[now_s]], 600)
    is_open = [[one is not None and one < 2.17 for one in row] for row in history]
    assert all(key is None or is_open[now_s][key] for now_s, key in enumerate(shown))
    end_s = 0
    for key, length_s in spells(shown)[:-1]:
        end_s += length_s
        assert key is None or length_s >= arrows.LEAST_LIT_S or not is_open[end_s][key]
    assert set(shown) == {None, 0, 1, 2}


CLOSURES = {
    "a2 is unknown": lambda bench: setattr(bench["a2"], "crowd", BLIND),
    "a2 is crowded": lambda bench: setattr(bench["a2"], "crowd", FULL),
    "a1 has signs of a crush": lambda bench: setattr(bench["a1"], "crowd", CRUSH),
    "the view of a1 may hide a crowd": lambda bench: setattr(
        bench["a1"], "crowd", {**BUSY, "at_least": True}
    ),
    "a signal before a2 is under a hold": lambda bench: bench["mast"].command("hold"),
    "a signal before beyond is under a hold": lambda bench: bench["beyond"].command("hold"),
    "a signal before a1 is under a hold": lambda bench: (
        bench["a1"].pin(KEY["hold"]).drive_low(),
        [bench["a1"].tick() for _ in range(2)],
    ),
    "a1 is closed for an evacuation": lambda bench: bench["a1"].command("evacuate"),
}


@pytest.mark.parametrize("reason", CLOSURES)
def test_it_leaves_a_branch_at_once_when_that_closes(bench, reason):
    CLOSURES[reason](bench)
    bench.run(1, None)
    first, second = bench["fork"].message["arrows"]
    assert first == {"leads_to": ["a1", "a2"], "lit": False, "reason": reason}
    assert lit(bench) == "b" and second["lit"]


@pytest.mark.parametrize("node", ["a2", "mast"])
def test_a_silent_node_closes_its_branch_and_with_both_closed_all_is_dark(bench, node):
    bench[node].kill()
    bench.run(5, None)
    assert lit(bench) == "b"
    bench["b"].crowd = FULL
    bench.run(1, None)
    assert lit(bench) == ""
    bench["b"].crowd = CALM
    bench.run(7, None)
    assert lit(bench) == "b"


def test_it_says_where_people_are_waiting(bench):
    bench["a1"].crowd = FULL
    bench.run(20, None)
    bench["a1"].crowd = {"density": 1.9}
    bench.run(1, None)
    assert bench["fork"].message["arrows"][0]["reason"] == "a1 is nearly full; wait your turn"


def test_an_evacuation_leaves_a_way_out_signed(bench):
    bench["mast"].command("evacuate")
    bench.run(1, None)
    assert lit(bench) == "a"


def test_it_goes_dark_when_the_node_hangs_and_must_be_earned_again(bench):
    bench["fork"].deciding = False
    bench.run(1, None)
    assert lit(bench) == ""
    bench["fork"].deciding = True
    bench.run(2, None)
    assert lit(bench) == ""
    bench.run(5, None)
    assert lit(bench) == "a"


@pytest.mark.parametrize("position", KEY)
def test_the_key_switch_puts_it_out(bench, position):
    bench["fork"].pin(KEY[position]).drive_low()
    bench.run(2, None)
    assert lit(bench) == ""


def test_a_node_that_stops_puts_it_out_and_says_so(bench):
    bench["fork"].stop()
    assert lit(bench) == "" and not any(one["lit"] for one in bench["fork"].message["arrows"])


def test_an_arrow_never_blips_on_and_stays_dark_on_the_flasher():
    pins, own = mock_pins(), two_ways(heartbeat_pin=26).zones[0]
    pins.pin(7).drive_high()
    pins.pin(7).clear_states()
    with closing(LampPanel(own, pins, stuck_green=[0])) as panel:
        panel.order([("green", 0.0)], 0.0, 1)
    assert all(one.state for one in pins.pin(7).states)


def test_bridges_carry_all_that_the_arrows_listen_to(bench):
    heard = set(bench["fork"].node.link.inbox.zones_by_topic.values())
    assert {"a2", "mast", "beyond"} <= heard <= listened_to(bench.site)["fork"]


def test_the_lamp_test_lights_each_alone_and_leaves_all_off():
    own, pins, seen = load_site(ROOT / "firmware_config/fork.toml").zones[0], mock_pins(), []
    outputs = [pins.pin(arrow.pin) for arrow in own.arrows]

    def look(_):
        seen.append([bool(pin.state) for pin in outputs])
        return False

    assert step_through_lamps(
        own.model_copy(update={"heartbeat_pin": None}), pins, 0.02, print, look
    )
    look(0)
    assert [key for key, _ in spells(seen)] == [[True, False], [False, True], [False, False]]


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        ({"pin": 17}, "arrows[1].pin: pin 17 is already used by lights.0.red"),
        ({"pin": 23}, "arrows[1].pin: pin 23 is already used by arrows.0.pin"),
        ({"pin": 28}, "arrows[1].pin: must be less than or equal to 27"),
        ({"leads_to": "bb"}, "arrows[1].leads_to: there is no zone bb; did you mean b?"),
        ({"leads_to": ["a1"]}, "cannot be told from the branch of arrows[0]"),
        ({"leads_to": ["b", "b"]}, "b is listed twice"),
        ({"leads_to": []}, "arrows[1].leads_to: must have at least 1"),
        ({"lead_to": "b"}, "did you mean leads_to?"),
        (None, "a fork needs an arrow for each branch"),
    ],
)
def test_bad_arrows_are_refused(crowdlight, tmp_path, changed, words):
    table = two_ways().model_dump(mode="json", exclude_defaults=True)
    table["zones"][0]["arrows"] = [ARROWS[0], *([ARROWS[1] | changed] if changed else [])]
    (tmp_path / "site.toml").write_text(tomli_w.dumps(table))
    ran = crowdlight("check", tmp_path / "site.toml")
    assert ran.code == 2 and words in ran.err


def test_check_warns_of_unsafe_arrows():
    assert unsafe_arrows(two_ways(heartbeat_pin=26)) == []
    careless = [{"pin": 23, "leads_to": "a1"}, {"pin": 7, "leads_to": "b"}]
    relay, unlisted, resting = unsafe_arrows(two_ways(careless))
    assert "heartbeat_pin" in relay and "towards a2" in unlisted and "GPIO 7 is lit" in resting


def test_nodes_must_agree_on_the_arrows():
    assert two_ways().hashes().shared != two_ways(ARROWS[::-1]).hashes().shared
