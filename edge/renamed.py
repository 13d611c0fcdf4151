"""Keeps the first release's names importable. No other code uses them."""

import importlib
import sys
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

MODULES = {
    "edge.board": "edge.node.health",
    "edge.cli.terminal": "edge.terminal",
    "edge.control.outlook": "edge.control.inputs",
    "edge.control.post": "edge.control.controller",
    "edge.control.signal": "edge.control.sequencer",
    "edge.crowd.observer": "edge.crowd.ideal_sensor",
    "edge.desk": "edge.node.commands",
    "edge.lights.head": "edge.lights.signal_head",
    "edge.link.commands": "edge.link.command_queue",
    "edge.link.dialling": "edge.link.client",
    "edge.link.supervisor": "edge.link.operator_link",
    "edge.monitor.outlets": "edge.monitor.metrics",
    "edge.monitor.room": "edge.monitor.state",
    "edge.running": "edge.node.runner",
    "edge.sensing.cameras.mjpeg": "edge.sensing.cameras.http_camera",
    "edge.sensing.stillness": "edge.sensing.freeze",
    "edge.sensing.view": "edge.sensing.view_check",
    "simulator.camera.looks": "simulator.camera.appearance",
    "simulator.camera.view": "simulator.camera.renderer",
    "simulator.crowd.team": "simulator.crowd.thread_pool",
    "simulator.crowd.will": "simulator.crowd.steering",
}
"""From a module's old name to its new one."""

NAMES: dict[str, dict[str, str]] = {
    "edge.cli.adapt": {
        name: f"edge.sensing.adapting:{name}"
        for name in ("LEAST_FRAMES", "MOST_FRAMES", "OUTSIDE_MARGIN")
    },
    "edge.cli.lamps": {"STEPS": "edge.lights.lamp_test:STEPS"},
    "edge.cli.options": {"AsJson": "edge.terminal:AsJson"},
    "edge.cli.override": {"Order": "OverrideAction"},
    "edge.control.controller": {
        "News": "ZoneReport",
        "Post": "SignalController",
        "stands_in": "edge.control.placement:stands_in",
    },
    "edge.control.inputs": {"Known": "ObservedZone", "Outlook": "SignalInputs"},
    "edge.control.paper": {"Sample.wish": "request"},
    "edge.control.sequencer": {
        "Rules": "Sequencer",
        "Signal": "SignalState",
        "Wish": "AspectRequest",
    },
    "edge.crowd.ideal_sensor": {"Observer": "IdealSensor"},
    "edge.crowd.levels": {"SteadyState": "StateFilter"},
    "edge.crowd.measures": {"Field": "LocalField"},
    "edge.crowd.signs": {"Watch": "WarningDetector"},
    "edge.lights.panel": {"Panel": "LampPanel"},
    "edge.lights.signal_head": {"Head": "SignalHead"},
    "edge.link.client": {"Dialler": "Connector", "Line": "ConnectedClient"},
    "edge.link.command_queue": {"Commands": "CommandQueue"},
    "edge.link.connection": {"Connection.send_surely": "send_reliably"},
    "edge.link.inbox": {"Heard": "ReceivedState"},
    "edge.link.link": {
        "Link.say_alarm": "publish_alarm",
        "Link.say_alarms_again": "republish_alarms",
        "Link.say_health": "publish_health",
        "Link.say_picture": "publish_picture",
        "Link.say_result": "publish_result",
        "Link.say_state": "publish_state",
    },
    "edge.link.operator_link": {"Supervisor": "OperatorLink"},
    "edge.monitor.alarms": {
        "AlarmBook": "AlarmList",
        "BROKER_LOST": "edge.monitor.alarm_codes:BROKER_LOST",
        "Entry": "AlarmRecord",
        "HISTORY_FAILED": "edge.monitor.alarm_codes:HISTORY_FAILED",
        "ZONE_SILENT": "edge.monitor.alarm_codes:ZONE_SILENT",
    },
    "edge.monitor.exports": {
        "MOST_REPORT_ROWS": "edge.monitor.report:MOST_EVENTS",
        "incident_report": "edge.monitor.report:incident_report",
    },
    "edge.monitor.guard": {"Call": "CheckedRequest", "Guard": "RequestGuard"},
    "edge.monitor.metrics": {"home_assistant": "edge.monitor.home_assistant:discovery"},
    "edge.monitor.serving": {"Running": "RunningMonitor", "RunningMonitor.room": "state"},
    "edge.monitor.state": {
        "FORGET_EVERY_S": "edge.monitor.recorder:FORGET_EVERY_S",
        "MOST_OWED": "edge.monitor.recorder:MOST_OWED",
        "MonitorState.book": "alarms",
        "Room": "MonitorState",
    },
    "edge.monitor.web": {
        "Moment": "edge.monitor.bodies:TimeQuery",
        "Named": "edge.monitor.bodies:AlarmId",
        "Order": "edge.monitor.bodies:OverrideBody",
        "Stretch": "edge.monitor.bodies:PeriodQuery",
        "Time": "edge.monitor.bodies:Time",
    },
    "edge.node": {"Node.posts": "controllers", "SAY_EVERY_S": "edge.node.node:PUBLISH_EVERY_S"},
    "edge.node.commands": {"Desk": "CommandHandler"},
    "edge.sensing.cameras.http_camera": {
        "MOST_HEADER_LINES": "edge.sensing.cameras.multipart:MOST_HEADER_LINES"
    },
    "edge.sensing.cameras.live": {"Ended": "FeedEnded", "Shot": "RawFrame"},
    "edge.sensing.freeze": {"Stillness": "FreezeDetector"},
    "edge.sensing.sensor": {"Sight": "FrameAnalysis"},
    "edge.sensing.view_check": {"Flaw.harm": "severity", "Harm": "Severity"},
    "edge.site.camera": {"Camera": "CameraSettings", "View": "Calibration"},
    "simulator.camera.appearance": {"Looks": "Appearance"},
    "simulator.camera.renderer": {"View": "Renderer"},
    "simulator.crowd.entrances": {"Doors": "EntranceQueues"},
    "simulator.crowd.navigation": {"Ways": "DistanceFields"},
    "simulator.crowd.people": {"WILL": "INTENT"},
    "simulator.crowd.steering": {"Sorted": "SortedCrowd", "SortedCrowd.wills": "intents"},
    "simulator.crowd.thread_pool": {"Team": "KernelPool"},
    "simulator.hil.faults": {"Kind": "FaultKind"},
    "simulator.hil.streams": {"Streams": "MjpegServer"},
    "simulator.loop.cameras": {"Stage": "CrowdFigures"},
    "simulator.loop.record": {"Record": "RunRecord"},
    "simulator.scenario.scenario": {"PlacedHead": "PlacedSignal"},
    "simulator.scenario.tables": {"Placing": "ZonePlacement"},
    "simulator.studies.comparison": {"Group": "RunGroup"},
}
"""In each module, from an old name to the new one. `Class.old` is a method or an attribute, and
`module:name` has moved to another module."""


def _forwarded(new: str) -> property:
    return property(lambda self: getattr(self, new), lambda self, value: setattr(self, new, value))


def _add_old_names(module: ModuleType) -> None:
    for old, new in NAMES[module.__name__].items():
        owner, _, member = old.rpartition(".")
        home, _, name = new.rpartition(":")
        if owner:
            setattr(getattr(module, owner), member, _forwarded(new))
        else:
            setattr(module, old, getattr(importlib.import_module(home) if home else module, name))


class _OldNames(MetaPathFinder, Loader):
    """An import hook: answers for the old modules, and adds the old names to the new ones."""

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if fullname in MODULES:
            return ModuleSpec(fullname, self)
        spec = PathFinder.find_spec(fullname, path) if fullname in NAMES else None
        if spec is not None:
            loader: Any = spec.loader
            execute = loader.exec_module

            def execute_and_add(module: ModuleType) -> None:
                execute(module)
                _add_old_names(module)

            loader.exec_module = execute_and_add
        return spec

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MODULES[module.__name__])


def install() -> None:
    sys.meta_path.insert(0, _OldNames())
