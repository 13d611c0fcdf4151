"""Edits change the values that they name, and nothing else."""

import copy
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.errors import CrowdlightError
from edge.setup import changes
from edge.setup.document import Document, Edit, at
from edge.setup.draft import Version
from edge.setup.tables import cameras_of
from tests.needs import ROOT

BY_HAND = """\
# The bridge. #1
format = 1   # never 2
site = 'bridge'
mqtt.host = "broker.local"  # in the hut

# The way in.
[[zones]]  # first
id = "a"
camera = { source = 0, area_m2 = 7_4 }  # taped
lights = [
    { red = 17, yellow = 27, green = 22 },  # north
    # { red = 1, yellow = 2, green = 3 },
    { red = 23, yellow = 24, green = 25 },  # south
]

# The middle.
[[zones]]
  id = "b"
  upstream = ["a"]

  # On the mast.
  [zones.camera]
  source = "rtsp://mast/#no-comment"
  image_points = [
    [200, 123],  # the door
    [440, 123],
  ]

# The way out.
[[zones]]
id = "c"
camera.source = 1  # dotted
camera.area_m2 = 5
# The end.
"""
OUT_OF_ORDER = BY_HAND.replace("# The way out.", "# Between.\n[timing]\nleast_red_s = 6\n\n# Out.")
ON_ONE_LINE = 'format = 1\nsite = "s"\nzones = [{id="a",camera={source=0,area_m2=1}}]  # all'
FILES = [*ROOT.glob("firmware_config/*.toml"), *ROOT.glob("tests/first_release/*.toml")]
TEXTS = [
    BY_HAND,
    OUT_OF_ORDER,
    ON_ONE_LINE,
    *(
        text
        for f in sorted(FILES)
        if "\nsite =" in (text := f.read_text()) and "camera" in text and "[map]" not in text
    ),
]


def after(*edits, text=BY_HAND):
    return Document(text).edited(edits).text


@pytest.mark.parametrize(
    ("edit", "old", "new"),
    [
        (Edit(("site",), 'x "ي"'), "'bridge'", '"x \\"ي\\""'),
        (Edit(("mqtt", "host"), "hut"), '"broker.local"', '"hut"'),
        (Edit(("zones", 0, "camera", "source"), 2), "source = 0", "source = 2"),
        (Edit(("zones", 0, "lights", 1, "red"), 4), "red = 23", "red = 4"),
        (Edit(("zones", 1, "camera", "image_points", 0, 1), 1.5), "[200, 123]", "[200, 1.5]"),
        (Edit(("zones", 0, "holds"), 9), "# south\n]\n", "# south\n]\nholds = 9\n"),
        (Edit(("zones", 1, "holds"), 9), '["a"]\n', '["a"]\nholds = 9\n'),
        (Edit(("zones", 1, "upstream", 0)), '  upstream = ["a"]\n', ""),
        (Edit(("zones", 0, "camera", "node"), "b"), "7_4 }", '74, node = "b" }'),
        (Edit(("format",), 1), "", ""),
    ],
)
def test_an_edit_changes_only_its_own_letters(edit, old, new):
    assert after(edit) == BY_HAND.replace(old, new, 1)


def test_a_comment_stays_above_its_table_and_goes_only_with_it():
    grown = after(Edit(("zones", 0, "lines", 0), {"ends": [[0, 0], [1, 1]]}))
    assert "[[0, 0], [1, 1]]\n\n# The middle.\n[[zones]]\n" in grown
    without = after(Edit(("zones", 0)))
    assert "# The way in." not in without and "# The middle.\n[[zones]]" in without
    assert without.startswith("# The bridge. #1\n")


@pytest.mark.parametrize("keys", [("zones", 9, "id"), ("site", "x"), ("zones", "a"), ("mqtt", 0)])
def test_a_place_that_is_not_there_is_refused(keys):
    with pytest.raises(CrowdlightError, match="no such place"):
        after(Edit(keys, 1))


def comments(text):
    return [line[line.index("# ") :] for line in text.splitlines() if "# " in line]


@settings(max_examples=40)
@given(st.sampled_from(TEXTS), st.data())
def test_any_layout_takes_any_additions_and_keeps_every_comment(text, data):
    version = Version(Document(text), Document(""))
    for number in range(4):
        before = copy.deepcopy(version.site.table)
        index = data.draw(st.integers(0, len(before["zones"]) - 1))
        zone, own = before["zones"][index], ("zones", index)
        camera = cameras_of(before, index)[-1]
        action = data.draw(
            st.sampled_from(
                [
                    Edit(("allow_pictures",), True),
                    Edit(("mqtt", "port"), 8883),
                    Edit(("display", "name"), {"en": "A # b", "ar": "ب"}),
                    Edit(
                        (*own, "name"),
                        data.draw(st.text(st.characters(min_codepoint=160, codec="utf-8"))),
                    ),
                    Edit((*own, "lights", len(zone.get("lights", ()))), {"red": 1, "green": 2}),
                    Edit((*own, "lines", len(zone.get("lines", ()))), {"ends": [[0.5, -1]]}),
                    Edit((*camera.keys, "outline", len(camera.table.get("outline", ()))), [1, ""]),
                    "add_camera",
                    "add_zone",
                    "add_sector",
                ]
            )
        )
        if isinstance(action, Edit):
            version = version.edited([action])
            assert at(tomllib.loads(version.site.text), action.keys) == action.value
        else:
            name = zone["id"] if action == "add_camera" else f"new-{number}"
            version = getattr(changes, action)(version, name)
        table = tomllib.loads(version.site.text)
        assert (
            cameras_of(table, index)[0].table.items()
            >= {
                key: one
                for key, one in cameras_of(before, index)[0].table.items()
                if key != "outline"
            }.items()
        )
    assert all(comment in version.site.text for comment in comments(text))
    assert "\ue000" not in "".join(comments(version.site.text))
