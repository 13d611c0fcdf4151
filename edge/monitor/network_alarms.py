"""The alarms for a broker or a bridge that is down while the rest of the site is heard."""

import math

from edge.control.listening import listened_to
from edge.link.bridges import bridges
from edge.link.operator_link import OperatorLink
from edge.monitor.alarm_codes import BRIDGE_DOWN, BROKER_DOWN
from edge.monitor.alarms import AlarmList

DOWN_AFTER_S = 5.0
"""A broker's restart raises no alarm."""


class NetworkAlarms:
    """Raises each alarm once something has stayed down, and sounds it again for each new one."""

    def __init__(self, link: OperatorLink, alarms: AlarmList) -> None:
        self._link, self._alarms = link, alarms
        site, brokers = link.site, link.brokers
        self._bridges = bridges(site, brokers, listened_to(site)) if brokers.are_bridged else {}
        for sources in self._bridges.values():
            link.connection.arrivals |= {name: {} for names in sources.values() for name in names}
        self._since_s: dict[str, dict[str, float]] = {BROKER_DOWN: {}, BRIDGE_DOWN: {}}
        self._told: dict[str, set[str]] = {BROKER_DOWN: set(), BRIDGE_DOWN: set()}

    def update(self, now_s: float) -> None:
        if self._link.connection.ready.is_set():  # else `broker-lost` says it all
            self._update(BROKER_DOWN, list(map(str, self._link.brokers_down())), now_s)
            self._update(BRIDGE_DOWN, self._cut_bridges(now_s), now_s)
        else:
            self._since_s[BROKER_DOWN].clear()

    def _cut_bridges(self, now_s: float) -> list[str]:
        """Those whose states are heard at one end and not at the other.

        Mosquitto's own notifications do not tell of a bridge that has been cut.
        """
        group, since_s = self._link.connection, now_s - self._link.site.timing.stale_after_s

        def is_heard(name: str, broker: int) -> bool:
            return group.arrivals[name].get(broker, -math.inf) > since_s

        return [
            f"{group.addresses[source]} → {group.addresses[broker]}"
            for broker, sources in self._bridges.items()
            for source, names in sources.items()
            if group.is_connected(broker)
            if any(is_heard(name, source) and not is_heard(name, broker) for name in names)
        ]

    def _update(self, code: str, down: list[str], now_s: float) -> None:
        self._since_s[code] = {one: self._since_s[code].get(one, now_s) for one in down}
        lasting = {one for one in down if now_s - self._since_s[code][one] >= DOWN_AFTER_S}
        if lasting - self._told[code]:
            self._alarms.sound_again("", code, ", ".join(sorted(lasting)))
        elif not down:
            self._alarms.set("", code, None)
        self._told[code] = lasting
