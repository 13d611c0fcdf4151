"""Which broker each node of a site uses."""

from edge.site.sectors import Address, Mqtt
from edge.site.settings import Site


def _plain(address: Address) -> Address:
    return Address(host=address.host.lower(), port=address.port)


class Brokers:
    """Each of a site's brokers once, by its place in `addresses`. The site's own come first."""

    def __init__(self, site: Site) -> None:
        own = {sector.id: sector.mqtt for sector in site.sectors if sector.mqtt is not None}
        tables: dict[str | None, Mqtt] = {None: site.mqtt}
        if "mqtt" not in site.model_fields_set and all(zone.sector in own for zone in site.zones):
            tables = {}
        tables |= own.items()
        places: dict[Address, int] = {}
        lists: dict[str | None, tuple[int, ...]] = {}
        self.named_by: list[tuple[str | None, int]] = []
        """The sector that names each broker, or None for the site, and its number in that list."""
        # A broker belongs to whoever has it first in a list, before those who fall back on it.
        owners = {_plain(mqtt): sector for sector, mqtt in reversed(tables.items())}
        for sector, mqtt in tables.items():
            listed = list(dict.fromkeys(map(_plain, mqtt.addresses)))
            for number, address in enumerate(listed, 1):
                if places.setdefault(address, len(places)) == len(self.named_by):
                    owner = (owners[address], 1) if address in owners else (sector, number)
                    self.named_by.append(owner)
            lists[sector] = tuple(places[address] for address in listed)
        self.addresses = tuple(places)
        self.of_zone = {
            zone.id: lists[zone.sector if zone.sector in own else None] for zone in site.zones
        }
        """The brokers that each zone's node tries, in order."""
        self.are_bridged = len(set(self.of_zone.values())) > 1


def mqtt_of(site: Site, zone_id: str) -> Mqtt:
    """The brokers of the zone's sector, or else the site's."""
    sector_id = site.zone(zone_id).sector
    own = (sector.mqtt for sector in site.sectors if sector.id == sector_id)
    return next(own, None) or site.mqtt
