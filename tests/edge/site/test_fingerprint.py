"""Which differences between site files matter to other nodes."""

import pytest
import tomli_w

from edge.link.messages import PresenceMessage
from edge.link.mismatch import SiteComparison
from edge.site.fingerprint import BESIDE_THE_SITE, MOST_REMEMBERED, SiteHashes
from edge.site.settings import load_site
from tests.sites import HEAD, site, zone

AREA = {"source": 0, "area_m2": 74}
SQUARE = [[0, 0], [9, 0], [9, 9], [0, 9]]
CALIBRATED = {
    "source": "rtsp://camera/1",
    "image_points": [[100, 400], [500, 400], [400, 100], [200, 100]],
    "ground_points": SQUARE,
    "reference": "b.png",
}


def shared(keys=None, **site_keys):
    watched = {**zone("b", ["a"]), **(keys or {})}
    if "cameras" in watched:
        del watched["camera"]
    return site(zone("a"), watched, **site_keys).hashes().shared


@pytest.mark.parametrize(
    "keys",
    [
        {"camera": {**AREA, "area_m2": 60}},
        {"camera": CALIBRATED, "outline": SQUARE, "lines": [{"ends": SQUARE[:2]}]},
        {"cameras": [AREA, {**AREA, "node": "b"}]},
        {"model": "adapted.onnx"},
        {"name": "Gate", "on_plan": SQUARE},
    ],
)
def test_how_a_zone_is_seen_or_named_is_its_own_affair(keys):
    assert shared(keys) == shared()


@pytest.mark.parametrize(
    ("keys", "site_keys"),
    [
        ({"upstream": []}, {}),
        ({"lights": [{**HEAD, "guards": "a"}]}, {}),
        ({"lights": [{**HEAD, "closed_in_evacuation": True}]}, {}),
        ({"limits": {"crowded": 2.5}}, {}),
        ({"holds": 100}, {}),
        ({"cameras": [AREA, {**AREA, "node": "a"}]}, {}),
        ({"camera": CALIBRATED, "lines": [{"ends": SQUARE[:2], "neighbour": "a"}]}, {}),
        ({}, {"limits": {"crowded": 2.5}}),
        ({}, {"timing": {"stale_after_s": 6}}),
        ({}, {"controller": "paper"}),
    ],
)
def test_links_signals_timing_and_limits_concern_every_node(keys, site_keys):
    assert shared(keys, **site_keys) != shared()


def test_earlier_files_are_remembered_only_while_what_is_shared_stays(tmp_path):
    table, earlier = {"format": 1, "site": "test", "zones": [zone("a")]}, "0" * 12
    (file := tmp_path / "site.toml").write_text(tomli_w.dumps(table))
    own = load_site(file).hashes()
    for text, whole in [
        (SiteHashes(shared=own.shared, whole=[earlier]).as_toml(), (earlier, *own.whole)),
        (SiteHashes(shared="1" * 12, whole=[earlier]).as_toml(), own.whole),
        ("damaged", own.whole),
    ]:
        (tmp_path / BESIDE_THE_SITE).write_text(text)
        assert load_site(file).hashes().whole == whole


def test_the_oldest_file_is_never_forgotten():
    many = SiteHashes(shared="a" * 12, whole=[f"{n:012}" for n in range(MOST_REMEMBERED)])
    whole = SiteHashes(shared="a" * 12, whole=["f" * 12]).after(many).whole
    assert (whole[0], whole[-1], len(whole)) == ("0" * 12, "f" * 12, MOST_REMEMBERED)


def test_a_node_announces_the_hash_that_nodes_of_the_first_release_have():
    place = site(zone("a"), zone("b"))
    own = place.hashes()
    place._earlier_hashes = SiteHashes(shared=own.shared, whole=["0" * 12])
    files = SiteComparison(place, "a", [])

    def old_node(site_hash):
        return PresenceMessage(
            site="test", zone="b", boot="x", presence="online", site_hash=site_hash
        )

    assert files.site_hash == "0" * 12 and not files.note(old_node("1" * 12))
    assert files.note(old_node(place.fingerprint())) and files.site_hash == place.fingerprint()
