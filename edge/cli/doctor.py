"""`crowdlight doctor`."""

import typer

from edge.cli.options import Gpio, GpioKind, ModelFile, SecretsFile, SiteFile, ZoneId, chosen_zone
from edge.doctor import Doctor
from edge.site.secrets import load_camera_logins, load_secrets
from edge.site.settings import load_site
from edge.terminal import printable


def doctor(
    site: SiteFile,
    zone: ZoneId = None,
    gpio: GpioKind = Gpio.REAL,
    model: ModelFile = None,
    secrets: SecretsFile = None,
) -> None:
    """Check a node's cameras, calibration, model, pins, broker, heat and root."""
    settings, failed = load_site(site), False
    own, login = chosen_zone(settings, zone), load_secrets(secrets, site)
    logins = load_camera_logins(secrets, site, settings)
    for finding in Doctor(settings, own, model, gpio.pins, login, camera_logins=logins).findings():
        print(
            f"{finding.subject:<14} {finding.verdict:<10} {printable(finding.detail)}", flush=True
        )
        failed |= finding.verdict == "FAILED"
    raise typer.Exit(int(failed))
