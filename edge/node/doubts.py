"""The doubts about a zone's view that last until they are disproved, even over a restart."""

from collections.abc import Mapping

from edge.crowd.states import Alarm
from edge.node.flows import FlowWatch
from edge.sensing.fusion.source import FusedSource
from edge.sensing.source import Source


class Doubts:
    """People who do not add up, and cameras that disagree."""

    def __init__(self, flows: FlowWatch, source: Source, restored: Mapping[str, str]) -> None:
        self._flows = flows
        self._fused = source if isinstance(source, FusedSource) else None
        if self._fused is not None:
            self._fused.disputes.restore(restored)

    @property
    def standing(self) -> dict[str, str]:
        """Each one's reason."""
        return self._flows.doubts | (self._fused.disputes.standing if self._fused else {})

    @property
    def kept(self) -> dict[str, str]:
        """What the next run gets as `restored`."""
        return self._flows.doubts | (self._fused.disputes.kept if self._fused else {})

    def alarms(self) -> dict[Alarm, str]:
        alarms = dict(self._fused.alarms) if self._fused else {}
        if (doubt := self._flows.doubt) is not None:
            alarms[Alarm.VIEW_IN_DOUBT] = doubt
        return alarms

    def forget(self) -> None:
        self._flows.forget()
        if self._fused is not None:
            self._fused.disputes.forget()
