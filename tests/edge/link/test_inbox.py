import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.crowd.reading import Reading
from edge.crowd.states import State
from edge.link.inbox import Inbox
from edge.link.messages import StateMessage

TOPIC = "crowdlight/jamarat/pillar-1/state"
MESSAGE = {
    "format": 1,
    "site": "jamarat",
    "zone": "pillar-1",
    "boot": "7f3a",
    "seq": 812,
    "time": "2026-05-27T09:14:03.120Z",
    "state": "crowded",
    "reason": "2.6 people/m2",
    "count": 192.4,
    "density": 2.6,
    "peak_density": None,
    "from_the_future": [1],
    "lights": [{"guards": "pillar-1", "aspect": "red", "reason": "pillar-1 is crowded"}],
}


def hear(inbox, topic=TOPIC, retained=False, **changes):
    payload = json.dumps({**MESSAGE, **changes}).encode()
    return inbox.receive(topic, payload, retained=retained, now_s=50.0)


@pytest.fixture
def inbox():
    inbox = Inbox("jamarat", ["pillar-1"])
    assert hear(inbox)
    return inbox


@pytest.mark.parametrize(
    "changes",
    [
        {"seq": 812},
        {"seq": 811},
        {"retained": True},
        {"topic": "crowdlight/jamarat/pillar-2/state"},
        {"zone": "pillar-2"},
        {"site": "mina"},
        {"format": 2},
        {"density": float("nan")},
        {"density": -1},
        {"age_s": -60},
        {"reason": "x" * 20_000},
    ],
    ids=lambda changes: str(changes)[:30],
)
def test_what_cannot_be_trusted_changes_nothing(inbox, changes):
    assert not hear(inbox, **{"seq": 900, "state": "normal", **changes})
    assert inbox.newest("pillar-1").reading.state == "crowded"


def test_a_restarted_node_is_heard_and_its_old_messages_are_not(inbox):
    assert hear(inbox, boot="new", seq=1)
    assert not hear(inbox, state="normal")


def test_a_reading_is_dated_by_its_age_and_not_by_the_senders_clock(inbox):
    hear(inbox, seq=813, age_s=1.5, time="1970-01-01T00:00:00Z")
    assert inbox.newest("pillar-1").reading.time_s == 48.5


@given(st.binary(max_size=60) | st.sampled_from([b"[" * 9000, b"null", b"{}"]))
def test_junk_is_ignored(payload):
    assert not Inbox("jamarat", ["pillar-1"]).receive(TOPIC, payload, retained=False, now_s=0)


def test_a_message_that_was_held_up_is_as_old_as_it_really_is():
    inbox = Inbox("jamarat", ["pillar-1"])
    for seq, (uptime_s, now_s) in enumerate([(10.0, 110.0), (11.0, 120.0)]):
        payload = json.dumps({**MESSAGE, "seq": seq, "uptime_s": uptime_s}).encode()
        inbox.receive(TOPIC, payload, retained=False, now_s=now_s)
    assert inbox.newest("pillar-1").reading.time_s == pytest.approx(111, abs=0.01)


def test_a_state_message_has_a_field_for_each_figure_of_a_reading():
    """Fields that a message does not know are dropped without a word."""
    assert Reading(0.0, State.NORMAL, "").as_fields().keys() <= StateMessage.model_fields.keys()
