"""A node's use of the flows: the third check on its view, and the forecast of its inflow."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from edge.control.placement import place
from edge.crowd.arrivals import ArrivalCheck, Sent, counting_noise
from edge.crowd.balance import BalanceCheck, Tally
from edge.crowd.forecast import Feeder, Share, forecast
from edge.crowd.reading import Reading
from edge.crowd.states import State
from edge.crowd.tallies import Passed, Turnstile
from edge.link.inbox import Inbox
from edge.link.messages import LightReport, StateMessage
from edge.site.feeds import feeds_of
from edge.site.settings import Site

_FLOW_FIELDS = {"count", "in_per_min", "out_per_min", "entered", "left", "left_to", "forecast"}


class FlowWatch:
    """Doubts a view whose people do not add up, and forecasts the zone's inflow.

    The node subscribes to `listens_to`, and passes each new reading through it in `sense`:

        reading = flows.complete(reading, self.link.inbox, self._lights, self.clock())

    `doubt` is the reason for an alarm. `doubts` is what to keep for the next run, which passes it
    back as `restored`. An operator's `forget` calls `forget`.
    """

    def __init__(self, site: Site, zone_id: str, restored: Mapping[str, str] | None = None) -> None:
        self._zone, self._stale_after_s = zone_id, site.timing.stale_after_s
        self._feeds = feeds_of(site, zone_id)
        signals = [
            (zone.id, light)
            for zone in site.zones
            for light in zone.lights
            if (light.guards or zone.id) == zone_id
        ]
        self._on_ring = any(place(site, *signal).on_ring for signal in signals)
        counted = {zone for feed in self._feeds for zone in (feed.zone, *feed.branches)}
        holders = {node for node, _ in signals if self._feeds}
        self.listens_to = frozenset((counted | holders) - {zone_id})
        self._turnstiles = {zone: Turnstile(zone_id) for zone in (*counted, zone_id)}
        self._shares = {feed: Share(1 / (1 + len(feed.branches))) for feed in self._feeds}
        self._balance = BalanceCheck((restored or {}).get("balance"))
        self._arrivals = ArrivalCheck((restored or {}).get("arrivals"))
        self._witnesses: set[str] = set()
        self._slip_s = 0.0

    @property
    def doubts(self) -> dict[str, str]:
        checks = {"arrivals": self._arrivals.doubt, "balance": self._balance.doubt}
        return {check: doubt for check, doubt in checks.items() if doubt is not None}

    @property
    def doubt(self) -> str | None:
        return "; ".join(self.doubts.values()) or None

    def forget(self) -> None:
        self._balance, self._arrivals = BalanceCheck(), ArrivalCheck()

    def complete(
        self, reading: Reading, inbox: Inbox, lights: Iterable[LightReport], now_s: float
    ) -> Reading:
        """`lights` are this node's own signals, as last published."""
        heard, theirs = self._heard(inbox, now_s)
        lights = [*lights, *(light for message in heard.values() for light in message.lights)]
        held = any(light.holding and light.guards == self._zone for light in lights)
        passed: dict[str, Passed] = {}
        for zone, turnstile in self._turnstiles.items():
            boot = heard[zone].boot if zone in heard else ""
            one = turnstile.passed(reading if zone == self._zone else theirs.get(zone), boot)
            passed |= {} if one is None else {zone: one}
        self._balance.update(_tally(reading))
        if reading.scene_s is not None:  # people walk on the simulator's clock
            self._slip_s = now_s - reading.scene_s
        paused = held or reading.may_hide_crowd
        self._check_arrivals(passed, theirs, now_s - self._slip_s, paused=paused)
        self._learn_shares(passed)
        ahead: tuple[tuple[float, float], ...] = ()
        if all(feed.zone in theirs for feed in self._feeds):
            ahead = forecast(
                [Feeder(theirs[f.zone], share.value, f.walk_s) for f, share in self._shares.items()]
            )
        if ahead:
            reading = replace(reading, expected_per_min=ahead[0][1], forecast=ahead)
        return self._doubted(reading)

    def _heard(
        self, inbox: Inbox, now_s: float
    ) -> tuple[dict[str, StateMessage], dict[str, Reading]]:
        """The fresh messages, and the readings of those that have flows."""
        messages, readings = {}, {}
        for zone in self.listens_to:
            heard = None if inbox.is_contested(zone, now_s) else inbox.newest(zone)
            if heard is None or now_s - heard.received_s > self._stale_after_s:
                continue
            message = messages[zone] = heard.message
            counts = None not in (message.in_per_min, message.out_per_min)
            if counts and message.state is not State.UNKNOWN:
                readings[zone] = replace(heard.reading, **message.model_dump(include=_FLOW_FIELDS))
        return messages, readings

    def _check_arrivals(
        self,
        passed: Mapping[str, Passed],
        theirs: Mapping[str, Reading],
        now_s: float,
        *,
        paused: bool,
    ) -> None:
        own, sent, branches = passed.get(self._zone), [], set()
        for feed in self._feeds:
            if own is None or paused or (one := passed.get(feed.zone)) is None:
                continue
            per_s = (theirs[feed.zone].out_per_min or 0.0) / 60
            noise = counting_noise(one.left, theirs[feed.zone].count or 0.0, one.step_s)
            if one.to_here is not None:
                per_s *= self._shares[feed].value
                sent.append(Sent(feed.zone, one.to_here, per_s, feed.longest_walk_s, noise))
            elif not feed.side_exit and all(zone in passed for zone in feed.branches):
                people = max(0.0, one.left - own.left) if feed.two_way else one.left
                sent.append(Sent(feed.zone, people, per_s, feed.longest_walk_s, noise))
                branches |= set(feed.branches)
        before, self._witnesses = self._witnesses, {one.zone for one in sent} | branches
        if before - self._witnesses:
            self._arrivals.pause(now_s)
        if own is not None:
            elsewhere = sum(passed[zone].arrived for zone in branches)
            # A count can jump in a picture that is not live, so only motion ends a doubt.
            arrived = own.arrived if self._arrivals.doubt is None else own.entered
            self._arrivals.update(now_s, sent, arrived, elsewhere)

    def _learn_shares(self, passed: Mapping[str, Passed]) -> None:
        feeds = [feed for feed in self._feeds if feed.zone in passed]
        own = passed.get(self._zone) if self.doubt is None and feeds == list(self._feeds) else None
        unlined = [feed for feed in feeds if passed[feed.zone].to_here is None]
        for feed in feeds:
            one = passed[feed.zone]
            if one.to_here is not None:
                self._shares[feed].add(one.left, one.to_here)
        if own is None or not unlined:
            return
        # Arrivals do not say where they came from, so they are shared out as they were expected.
        rest = max(0.0, own.entered - sum(passed[feed.zone].to_here or 0.0 for feed in feeds))
        weights = [self._shares[feed].value * self._shares[feed].people + 1e-9 for feed in unlined]
        for feed, weight in zip(unlined, weights, strict=True):
            self._shares[feed].add(passed[feed.zone].left, rest * weight / sum(weights))

    def _doubted(self, reading: Reading) -> Reading:
        """A full zone stays full. A state that could earn green becomes unknown."""
        if (doubt := self.doubt) is None or reading.state is State.UNKNOWN:
            return reading
        reading = replace(reading, in_per_min=None, out_per_min=None)
        could_earn_green = reading.state is State.NORMAL or self._on_ring
        if reading.state is State.CROWDED or not could_earn_green:
            reason = f"at least {reading.reason.removeprefix('at least ')}; {doubt}"
            return replace(reading, reason=reason, at_least=True)
        kept = ("warnings", "entered", "left", "left_to", "expected_per_min", "forecast")
        figures = {name: getattr(reading, name) for name in kept}
        return Reading(reading.time_s, State.UNKNOWN, f"the view is in doubt: {doubt}", **figures)


def _tally(reading: Reading) -> Tally | None:
    count, entered, left = reading.count, reading.entered, reading.left
    if count is None or entered is None or left is None or reading.left_anywhere is None:
        return None
    return Tally(reading.time_s, count, entered, left, reading.left_anywhere)
