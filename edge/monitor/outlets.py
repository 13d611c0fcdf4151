"""For other people's tools: Prometheus metrics and Home Assistant discovery."""

import hashlib
import json
from collections import Counter
from collections.abc import Iterator

from edge.crowd.states import Aspect, State
from edge.link.dialling import Packet
from edge.link.messages import topic
from edge.monitor.room import Room
from edge.site.settings import Site

_FIGURES = {
    "density": "people/m²",
    "peak_density": "people/m²",
    "speed": "m/s",
    "flow": "people/m/s",
    "pressure": "1/s²",
}


def _samples(room: Room) -> Iterator[tuple[str, str, float | None]]:
    """Labels hold only the site file's ids and our own words, so none needs escaping."""
    yield "broker_up", "", room.link.connection.ready.is_set()
    yield "ignored_messages_total", "", room.link.ignored
    open_alarms = Counter(alarm["priority"] for alarm in room.book.listed() if not alarm["cleared"])
    for priority in (1, 2, 3):
        yield "alarms", f'priority="{priority}"', open_alarms[priority]
    for zone in room.site.zones:
        label, message = f'zone="{zone.id}"', room.current(zone.id)
        yield "zone_up", label, message is not None
        for state in State:
            shown = message.state if message else State.UNKNOWN
            yield "zone_state", f'{label},state="{state}"', state is shown
        if message is None:
            continue
        for name in (*_FIGURES, "stage"):
            yield f"zone_{name}", label, getattr(message, name)
        for head, light in enumerate(message.lights, 1):
            for aspect in Aspect:
                yield (
                    "head_aspect",
                    f'{label},head="{head}",aspect="{aspect}"',
                    aspect is light.aspect,
                )
        for name in ("frame_rate", "inference_ms", "temperature_c"):
            yield f"node_{name}", label, getattr(room.health.get(zone.id), name, None)


def metrics(room: Room) -> str:
    """A silent zone has no figures, rather than its last ones."""
    families: dict[str, list[str]] = {}
    for name, labels, value in _samples(room):
        if value is not None:
            all_labels = ",".join(filter(None, (f'site="{room.site.site}"', labels)))
            families.setdefault(name, []).append(f"crowdlight_{name}{{{all_labels}}} {value:g}\n")
    return "".join(
        f"# TYPE crowdlight_{name} {'counter' if name.endswith('_total') else 'gauge'}\n"
        + "".join(lines)
        for name, lines in families.items()
    )


def home_assistant(site: Site) -> list[Packet]:
    """Sensors that read the nodes' own topics, and turn unavailable when those fall silent."""
    packets = []
    for zone in site.zones:
        # Home Assistant allows only ASCII letters and digits here, and ids may be Arabic.
        node = "crowdlight_" + hashlib.sha256(f"{site.site}/{zone.id}".encode()).hexdigest()[:12]
        fields = {"state": "state", **{name: name for name in _FIGURES}}
        fields |= {f"head_{n + 1}": f"lights[{n}].aspect" for n in range(len(zone.lights))}
        for name, field in fields.items():
            config = {
                "name": name.replace("_", " "),
                "unique_id": f"{node}_{name}",
                "state_topic": topic(site.site, zone.id, "state"),
                "value_template": f"{{{{ value_json.{field} }}}}",
                "expire_after": round(site.timing.stale_after_s) + 1,
                "device": {"identifiers": [node], "name": f"{site.site} {zone.id}"},
                **({"unit_of_measurement": _FIGURES[name]} if name in _FIGURES else {}),
            }
            address = f"homeassistant/sensor/{node}/{name}/config"
            packets.append(Packet(address, json.dumps(config).encode(), retained=True))
    return packets
