"""`crowdlight check`."""

from edge.cli.options import SiteFile
from edge.control.unsafe_arrows import unsafe_arrows
from edge.control.unsafe_settings import unsafe_settings
from edge.errors import CrowdlightError
from edge.site.settings import load_site
from edge.site_check import site_notes
from edge.terminal import printable


def check(site: SiteFile) -> None:
    """Validate a site file, and warn of settings that are legal but unsafe."""
    settings = load_site(site)
    try:
        lines = [f"note: {note}" for note in site_notes(settings)]
    except CrowdlightError as error:
        raise CrowdlightError(f"{site}: {error}") from None
    lines += [f"warning: {line}" for line in unsafe_settings(settings) + unsafe_arrows(settings)]
    signals = sum(len(zone.lights) for zone in settings.zones)
    arrows = sum(len(zone.arrows) for zone in settings.zones)
    lines.append(
        f"site {settings.site} is valid: {len(settings.zones)} zone(s), {signals} signal(s)"
        + (f", {arrows} arrows" if arrows else "")
    )
    print("\n".join(map(printable, lines)))
