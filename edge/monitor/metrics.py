"""The site's state as Prometheus metrics."""

from collections import Counter
from collections.abc import Iterator

from prometheus_client import generate_latest
from prometheus_client.core import Metric
from prometheus_client.registry import Collector

from edge.crowd.states import Aspect, State
from edge.monitor.state import MonitorState

_HELP = {
    "broker_up": "1 while any broker is connected.",
    "ignored_messages_total": "Messages that were malformed, repeated or retained.",
    "alarms": "Alarms that stand.",
    "zone_up": "1 while the zone's node is heard.",
    "zone_state": "1 for the zone's present state.",
    "zone_density": "Mean people/m2.",
    "zone_peak_density": "Highest local people/m2.",
    "zone_speed": "Mean speed, m/s.",
    "zone_flow": "People/m/s.",
    "zone_pressure": "Crowd pressure, /s2.",
    "zone_stage": "Stage of congestion, 0 to 4.",
    "zone_count": "People in the zone.",
    "zone_in_per_min": "People who enter the zone in a minute.",
    "zone_out_per_min": "People who leave the zone in a minute.",
    "zone_expected_per_min": "The inflow that the zones upstream let one expect.",
    "zone_entered_total": "People who have entered the zone since its node started.",
    "zone_left_total": "People who have left the zone since its node started.",
    "site_inside": "People in all zones.",
    "site_in_per_min": "People who enter the site in a minute.",
    "site_out_per_min": "People who leave the site in a minute.",
    "site_lower_bound": "1 while the figure lacks a zone that is silent, unknown or partly hidden.",
    "head_aspect": "1 for the aspect that the signal shows.",
    "head_wait_seconds": "Until a red is expected to open, if its node can say.",
    "arrow_lit": "1 while the arrow at a fork is lit.",
    "node_frame_rate": "Readings a second.",
    "node_inference_ms": "Milliseconds from a frame to its reading.",
    "node_temperature_c": "The board's temperature.",
}
_FIGURES = (
    "density",
    "peak_density",
    "speed",
    "flow",
    "pressure",
    "stage",
    "count",
    "in_per_min",
    "out_per_min",
    "expected_per_min",
)


def _samples(monitor: MonitorState) -> Iterator[tuple[str, dict[str, str], float | None]]:
    yield "broker_up", {}, monitor.link.connection.ready.is_set()
    yield "ignored_messages_total", {}, monitor.link.ignored
    standing = Counter(one["priority"] for one in monitor.alarms.listed() if not one["cleared"])
    for priority in (1, 2, 3):
        yield "alarms", {"priority": str(priority)}, standing[priority]
    for name, total in vars(monitor.totals()).items():
        yield f"site_{name}", {}, total.value
        yield "site_lower_bound", {"figure": name}, total.at_least
    for zone in monitor.site.zones:
        labels, message = {"zone": zone.id}, monitor.current(zone.id)
        yield "zone_up", labels, message is not None
        for state in State:
            shown = message.state if message else State.UNKNOWN
            yield "zone_state", {**labels, "state": state.value}, state is shown
        if message is None:
            continue
        for name in _FIGURES:
            yield f"zone_{name}", labels, getattr(message, name)
        yield "zone_entered_total", labels, message.entered
        yield "zone_left_total", labels, message.left
        for number, light in enumerate(message.lights, 1):
            yield "head_wait_seconds", {**labels, "head": str(number)}, light.wait_s
            for aspect in Aspect:
                signal = {**labels, "head": str(number), "aspect": aspect.value}
                yield "head_aspect", signal, aspect is light.aspect
        for number, arrow in enumerate(message.arrows, 1):
            yield "arrow_lit", {**labels, "arrow": str(number)}, arrow.lit
        for name in ("frame_rate", "inference_ms", "temperature_c"):
            yield f"node_{name}", labels, getattr(monitor.health.get(zone.id), name, None)


class _SiteCollector(Collector):
    def __init__(self, monitor: MonitorState) -> None:
        self._monitor = monitor

    def collect(self) -> list[Metric]:
        families: dict[str, Metric] = {}
        for name, labels, value in _samples(self._monitor):
            if value is None:
                continue
            if name not in families:
                kind = "counter" if name.endswith("_total") else "gauge"
                family = f"crowdlight_{name.removesuffix('_total')}"
                families[name] = Metric(family, _HELP[name], kind)
            labels = {"site": self._monitor.site.site, **labels}
            families[name].add_sample(f"crowdlight_{name}", labels, float(value))
        return list(families.values())


def metrics(monitor: MonitorState) -> str:
    """A silent zone has no figures, rather than its last ones."""
    return generate_latest(_SiteCollector(monitor)).decode()
