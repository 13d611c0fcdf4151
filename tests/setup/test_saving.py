"""The site file and the draft: nothing in either is lost."""

import codecs
import shutil
import stat

import pytest

from edge.errors import CrowdlightError
from edge.setup import disk
from edge.setup.document import Edit
from edge.setup.draft import Draft, FileChanged
from edge.site.settings import load_site
from tests.needs import ROOT
from tests.setup.installer import setting_up

OLD = (ROOT / "tests/first_release/merge.toml").read_text() + "# البوابة\n"
RENAME = [Edit(("mqtt", "host"), "hut")]
NEW = OLD.replace("broker.local", "hut")


@pytest.fixture
def file(tmp_path):
    (tmp_path / "site.toml").write_text(OLD)
    return tmp_path / "site.toml"


def backups(file):
    return sorted(path.read_text() for path in file.parent.glob("site.setup/backups/*"))


@pytest.mark.parametrize(
    "encode",
    [
        str.encode,
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    ],
)
def test_a_first_release_file_keeps_every_other_byte_and_its_mode(file, encode):
    file.write_bytes(encode(OLD))
    file.chmod(0o640)
    draft = Draft(file)
    assert draft.save() is None
    draft.edit(RENAME)
    assert file.read_bytes() == encode(OLD)
    assert draft.save().read_bytes() == encode(OLD)
    assert file.read_bytes() == encode(NEW) and stat.S_IMODE(file.stat().st_mode) == 0o640


def test_a_link_to_the_site_file_stays_a_link(file):
    (link := file.with_name("link.toml")).symlink_to(file)
    draft = Draft(link)
    draft.edit(RENAME)
    draft.save()
    assert link.is_symlink() and file.read_text() == NEW


def test_a_write_that_fails_leaves_the_file_whole_and_the_draft_unsaved(file, monkeypatch):
    draft, calls = Draft(file), []

    def full_after_the_backup(_):
        if calls.append(1) or len(calls) > 1:
            raise OSError(28, "No space left on device")

    draft.edit(RENAME)
    monkeypatch.setattr(disk.os, "fsync", full_after_the_backup)
    with pytest.raises(CrowdlightError, match=r"site\.toml: cannot be written: No space"):
        draft.save()
    assert file.read_text() == OLD and Draft(file).now.site.text == NEW


def test_a_field_that_is_emptied_and_typed_again_keeps_its_comment_and_is_undone_as_one(file):
    file.write_text(text := OLD.replace('"broker.local"', '"broker.local"  # ask Amina'))
    draft = Draft(file)
    for typed in ("b", None, "h", "hut"):
        draft.edit([Edit(("mqtt", "host"), typed)], "host")
    assert draft.now.site.text == text.replace("broker.local", "hut")
    draft.undo()
    assert not draft.is_unsaved and not draft.can_undo


def test_a_change_behind_its_back_is_taken_in_while_the_draft_has_none(file):
    draft = Draft(file)
    file.write_text(NEW)
    assert draft.follow_files() and draft.now.site.text == NEW


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize("keeps_draft", [False, True])
def test_when_both_have_changed_the_installer_chooses_and_the_other_is_kept(
    file, restarts, keeps_draft
):
    draft, theirs = Draft(file), OLD + "# by hand\n"
    draft.edit(RENAME)
    file.write_text(theirs)
    draft = Draft(file) if restarts else draft
    with pytest.raises(FileChanged):
        draft.save()
    assert file.read_text() == theirs
    draft.save(overwrite=True) if keeps_draft else draft.discard()
    kept, lost = (NEW, theirs) if keeps_draft else (theirs, NEW)
    assert (file.read_text(), draft.now.site.text, backups(file)) == (kept, kept, [lost])
    assert draft.follow_files() and not Draft(file).is_unsaved


@pytest.mark.parametrize("spoil", [lambda file: file.write_text("site = "), lambda f: f.unlink()])
def test_a_file_that_is_spoilt_meanwhile_can_be_saved_again(file, spoil):
    draft = Draft(file)
    spoil(file)
    assert not draft.follow_files()
    draft.save(overwrite=True)
    assert file.read_text() == OLD


def test_a_damaged_draft_is_set_aside(file):
    Draft(file).edit(RENAME)
    kept = file.parent / "site.setup/draft.json"
    kept.write_text(damaged := kept.read_text()[:-9])
    draft = Draft(file)
    assert draft.set_aside.read_text() == damaged and draft.now.site.text == OLD


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("format = 1", "format = 2", "upgrade crowdlight"),
        ("area_m2 = 90", "area = 90", "unknown key"),
        ("area_m2 = 90", "area_m2 = 9,5", "not valid TOML"),
        ("area_m2 = 90", "area_m2 = nan", "finite"),
        ('id = "gate"', "", "id: is missing"),
        ("[200, 123]", "[200]", "must be a point"),
    ],
)
def test_a_file_that_the_page_could_not_mend_is_refused_untouched(
    crowdlight, file, old, new, cause
):
    file.write_text(text := OLD.replace(old, new))
    assert text != OLD and crowdlight("setup", file, "--port", 0).refused(cause)
    assert file.read_text() == text and list(file.parent.iterdir()) == [file]


def test_a_fault_that_the_page_can_mend_is_listed_and_forbids_saving(file):
    file.write_text(OLD.replace("yellow = 24", "yellow = 4"))
    with setting_up(file) as routes:
        (problem,) = routes.state()["problems"]
        assert (problem["zone"], problem["step"], problem["key"]) == ("gate", "signals", "yellow")
        assert "stays a draft" in routes.refused("save")
        routes.set("zones", 2, "lights", 1, "yellow", to=24)
        routes.save()
    assert file.read_text() == OLD


def test_a_new_file_is_made_and_a_second_setup_is_refused(crowdlight, tmp_path):
    file = tmp_path / "new" / "north gate.toml"
    with setting_up(file) as routes:
        assert file.read_text() == 'format = 1\nsite = "north-gate"\n'
        assert not routes.state()["conflict"]
        assert crowdlight("setup", file, "--port", 0).refused("another setup has it open")
        routes.add_zone(id="a")
    with setting_up(file) as routes:
        assert routes.state()["site"]["zones"] == [{"id": "a", "camera": {}}]
        assert "not saved" in routes.running.greeting()


def test_an_id_is_followed_by_all_that_names_it(tmp_path):
    file = shutil.copy(ROOT / "tests/first_release/jamarat.site.toml", tmp_path / "site.toml")
    with setting_up(file) as routes:
        assert "is taken" in routes.refused("rename_zone", id="approach-2", new_id="Pillar-1")
        assert "not safe" in routes.refused("rename_zone", id="approach-2", new_id="../x")
        routes.rename_zone(id="approach-2", new_id="ممر")
        routes.save()
        assert 'approach-2"' not in file.read_text() and load_site(file).zones[2].upstream == (
            "ممر",
        )
        assert "guards this zone" in routes.refused("remove_zone", id="ممر")
        routes.remove_zone(id="pillar-1")
        routes.save()
    assert [zone.upstream for zone in load_site(file).zones] == [
        (),
        ("approach-1",),
        (),
        ("pillar-2",),
    ]
