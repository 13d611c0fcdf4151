"""Which broker each node is on, although a bridge may bring its state from another."""

from collections.abc import Callable, Mapping, Sequence

from edge.link.messages import PresenceMessage


class Whereabouts:
    """Follows the nodes from broker to broker. Presence crosses no bridge, so it is the proof."""

    def __init__(
        self, listed: Mapping[str, Sequence[int]], is_connected: Callable[[int], bool]
    ) -> None:
        """`listed` has the brokers that the site file gives each zone."""
        self._listed, self._is_connected = listed, is_connected
        self._brokers = {zone: brokers[0] for zone, brokers in listed.items()}
        self._presences: dict[str, dict[int, PresenceMessage]] = {zone: {} for zone in listed}

    def broker(self, zone: str) -> int:
        return self._brokers.get(zone, 0)

    def presence(self, zone: str) -> PresenceMessage | None:
        return self._presences.get(zone, {}).get(self.broker(zone))

    def routes(self, zone: str) -> set[int]:
        """Every broker that the node may be on, even with another site file than ours."""
        online = (one for one in list(self._presences[zone]) if self._is_online(zone, one))
        return {self._brokers[zone], *self._listed[zone], *online}

    def note(self, message: PresenceMessage, broker: int) -> None:
        self._presences[message.zone][broker] = message

    def heard(self, zone: str, broker: int) -> None:
        """The node's state has come through this broker first."""
        last = self._brokers[zone]
        if broker != last and (self._is_online(zone, broker) or not self._is_online(zone, last)):
            self._brokers[zone] = broker

    def _is_online(self, zone: str, broker: int) -> bool:
        said = self._presences[zone].get(broker)
        return said is not None and said.presence == "online" and self._is_connected(broker)
