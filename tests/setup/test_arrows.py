"""Set-up keeps a site's arrows whole, and tests their lamps."""

import shutil

from edge.site.settings import load_site
from tests.commands import eventually
from tests.needs import ROOT
from tests.setup.installer import setting_up


def test_arrows_follow_their_zones_and_are_tested(tmp_path):
    file = shutil.copy(ROOT / "firmware_config/fork.toml", tmp_path / "site.toml")
    with setting_up(file, lamp_step_s=0.5) as routes:
        routes.rename_zone(id="lane", new_id="alley")
        routes.rename_zone(id="ring-road", new_id="bypass")
        assert "leads only to this zone" in str(routes.refused("remove_zone", id="bypass"))
        routes.remove_zone(id="bridge")
        routes.set("zones", 0, "heartbeat_pin", to=None)
        routes.save()
        routes.test_lamps(id="square")
        eventually(lambda: routes.watch_lamps()["arrow"] == 0)
    arrows = load_site(file).zones[0].arrows
    assert [(one.pin, one.leads_to) for one in arrows] == [(23, ("alley",)), (24, ("bypass",))]
    assert "pin = 24  # pin 18" in file.read_text()
