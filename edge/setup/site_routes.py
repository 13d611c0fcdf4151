"""The routes that change, check and save the draft."""

from dataclasses import asdict

from edge.errors import CrowdlightError
from edge.files.pictures import decode_picture, read_picture
from edge.setup import changes, disk, finishing, requests
from edge.setup.album import jpeg
from edge.setup.camera_routes import shown
from edge.setup.document import Edit, Row, at
from edge.setup.draft import Draft
from edge.setup.lamps import PIN_MAPS, LampTest
from edge.setup.logins import for_the_page
from edge.setup.problems import Problem, validated
from edge.setup.tables import zone_index
from edge.setup.uploads import Uploads
from edge.setup.wording import worded
from edge.site.values import with_slashes

MOST_PLAN_SIDE = 4096
"""Of the copy that the page draws on."""


def _listed(problems: list[Problem]) -> list[Row]:
    return [{**asdict(one), "cause": worded(one.cause)} for one in problems]


def _is_reserved(keys: list[str | int], value: object) -> bool:
    """An address may hold a password, and other keys refer to an id. They have their own routes."""
    if isinstance(value, list):
        return any(_is_reserved(keys, one) for one in value)
    if isinstance(value, dict):
        return any(_is_reserved([key], one) for key, one in value.items())
    return keys[-1] in ("source", "id", "format")


class SiteRoutes:
    """Each method is a route. One that gives None is answered with the draft's state."""

    def __init__(self, draft: Draft, uploads: Uploads, lamps: LampTest, is_mock: bool) -> None:
        self._draft, self._uploads, self._lamps, self._is_mock = draft, uploads, lamps, is_mock

    def state(self, _: requests.Sent) -> Row:
        draft = self._draft
        with draft.lock:
            conflict = not draft.follow_files()
            site, users = for_the_page(draft.now)
            return {
                "revision": draft.revision,
                "file": str(draft.site_file),
                "site": site,
                "users": users,
                "problems": _listed(validated(draft.now.site.table, draft.folder)[1]),
                "unsaved": draft.is_unsaved,
                "conflict": conflict,
                "can_undo": draft.can_undo,
                "pin_maps": PIN_MAPS,
                "mock_pins": self._is_mock,
            }

    def pulse(self, _: requests.Sent) -> Row:
        """Enough for the page to notice another page, or another program."""
        return {"conflict": not self._draft.follow_files(), "revision": self._draft.revision}

    def edit(self, sent: requests.Edits) -> None:
        if any(
            _is_reserved(keys, value) or (keys[0] == "zones" and len(keys) < 3)
            for keys, value in sent.edits
        ):
            raise CrowdlightError("this value cannot be written into the site file")
        edits = [Edit(tuple(keys), value) for keys, value in sent.edits]
        self._draft.edit(edits, sent.typing)

    def undo(self, _: requests.Sent) -> None:
        self._draft.undo()

    def discard(self, _: requests.Sent) -> None:
        self._draft.discard()

    def add_zone(self, sent: requests.Named) -> None:
        self._draft.change(changes.add_zone(self._draft.now, sent.id))

    def rename_zone(self, sent: requests.Renamed) -> None:
        self._draft.change(changes.rename_zone(self._draft.now, sent.id, sent.new_id))

    def remove_zone(self, sent: requests.Named) -> None:
        self._draft.change(changes.remove_zone(self._draft.now, sent.id))

    def add_camera(self, sent: requests.Named) -> None:
        self._draft.change(changes.add_camera(self._draft.now, sent.id))

    def add_sector(self, sent: requests.Named) -> None:
        self._draft.change(changes.add_sector(self._draft.now, sent.id))

    def remove_sector(self, sent: requests.Named) -> None:
        self._draft.change(changes.remove_sector(self._draft.now, sent.id))

    def upload(self, sent: requests.Part) -> Row:
        self._uploads.add(sent.upload, sent.offset, sent.size, sent.part)
        return {}

    def set_plan(self, sent: requests.Plan) -> None:
        """`on_plan` is in pixels with a plan and in metres without, so it cannot outlast either."""
        site, name = self._draft.now.site.table, None
        if sent.upload is not None:
            content = jpeg(decode_picture(self._uploads.take(sent.upload), "the plan"))
            disk.write(self._draft.folder / (name := f"plan-{disk.digest(content)}.jpg"), content)
        edits = [Edit(("display", "plan"), name)]
        if (name is None) != (at(site, ("display", "plan")) is None):
            edits += [Edit(("zones", n, "on_plan")) for n in range(len(site.get("zones", ())))]
        self._draft.edit(edits)

    def plan(self, _: requests.Sent) -> Row:
        if (name := at(self._draft.now.site.table, ("display", "plan"))) is None:
            return {}
        return shown(read_picture(with_slashes(self._draft.folder, name)), MOST_PLAN_SIDE)

    def test_lamps(self, sent: requests.Lamps) -> Row:
        if not (sent.path_is_closed or self._is_mock):
            raise CrowdlightError("the test shows green whatever the crowd; close the path first")
        site = self._draft.now.site.table
        zone = site["zones"][zone_index(site, sent.id)]
        if self._is_mock:  # a mock input senses nothing, and would call every lamp dead
            zone = {**zone, "lights": [{**one, "feedback": None} for one in zone.get("lights", ())]}
        self._lamps.start(zone)
        return self.watch_lamps(sent)

    def watch_lamps(self, _: requests.Sent) -> Row:
        progress = self._lamps.watch()
        return {**asdict(progress), "fault": progress.fault and worded(progress.fault)}

    def stop_lamps(self, sent: requests.Sent) -> Row:
        self._lamps.stop()
        return self.watch_lamps(sent)

    def review(self, _: requests.Sent) -> Row:
        problems, warnings, notes = finishing.review(self._draft)
        operators, broker_dir = finishing.last_provisioned(self._draft)
        return {
            "problems": _listed(problems),
            "warnings": list(map(worded, warnings)),
            "notes": list(map(worded, notes)),
            "operators": operators,
            "broker_dir": broker_dir,
        }

    def save(self, sent: requests.Saving) -> Row:
        backup = finishing.save(self._draft, overwrite=sent.overwrite)
        return {**self.state(sent), "backup": backup and str(backup)}

    def provision(self, sent: requests.Provisioning) -> Row:
        operators = list(dict.fromkeys(sent.operators))
        out, done = finishing.provision(self._draft, operators, sent.broker_dir)
        return self.state(sent) | {
            "out": str(out),
            "brokers": [str(folder.relative_to(out)) for folder in done.brokers],
            "changed_brokers": [str(folder.relative_to(out)) for folder in done.changed_brokers],
            "changed_nodes": done.changed_nodes,
        }
