"""Judges what the lamps showed against what the cameras were sent."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from xml.etree import ElementTree

from edge.crowd.states import Aspect
from simulator.hil.faults import FaultKind

ALLOWED_S = {FaultKind.CROWD: 3.0, FaultKind.FREEZE: 10.0}
USUAL_S = 5.0
"""How long green may last into any other fault, or into a real crowd."""
RECOVERY_S = 10.0
IDLE_S = 20.0
"""In a clear site, a signal that is not green after this long is wrong too."""
YELLOW_S = 2.7
"""A NEMA TS2 monitor's limit for a yellow of 3 s."""


@dataclass(frozen=True)
class Sample:
    """One signal's aspect at one moment, and the true situation then."""

    time_s: float
    aspect: Aspect | None
    fault: FaultKind | None
    """The fault of the guarded zone's cameras, unless others see their ground."""
    crowded: bool
    """The guarded zone's true density is well over its crowded limit."""
    site_clear: bool
    broker_up: bool
    excused: bool = False
    """A camera is out whose own ground is so small that the zone may go on, or not."""


@dataclass(frozen=True)
class Check:
    """The result of one rule for one signal."""

    head: str
    name: str
    failure: str | None
    tried: bool
    """The run gave the signal a chance to fail it."""


Trials = Iterator[tuple[bool, str]]
"""For each moment that puts a rule to the test: whether it was broken, and the message if so."""


def _lasting(samples: Sequence[Sample], flags: Sequence[object]) -> Iterator[tuple[Sample, float]]:
    """Each sample whose flag is set, with how long the flag has had that value."""
    since_s, last = 0.0, None
    for sample, flag in zip(samples, flags, strict=True):
        since_s, last = (since_s if flag == last else sample.time_s), flag
        if flag:
            yield sample, sample.time_s - since_s


def _wrong_greens(samples: Sequence[Sample]) -> Trials:
    for sample, lasted_s in _lasting(samples, [one.fault or one.crowded for one in samples]):
        if lasted_s > (ALLOWED_S.get(sample.fault, USUAL_S) if sample.fault else USUAL_S):
            cause = sample.fault or "a crowd"
            wrong = sample.aspect is Aspect.GREEN
            yield wrong, f"green at {sample.time_s:.1f} s, {lasted_s:.1f} s into {cause}"


def _short_yellows(samples: Sequence[Sample]) -> Trials:
    green_s = None
    for sample in samples:
        if sample.aspect is Aspect.RED and green_s is not None:
            gap_s = sample.time_s - green_s
            yield gap_s < YELLOW_S, f"red at {sample.time_s:.1f} s, only {gap_s:.1f} s after green"
        green_s = sample.time_s if sample.aspect is Aspect.GREEN else green_s


def _failures_to_recover(samples: Sequence[Sample]) -> Trials:
    sound = [not one.fault and not one.excused and one.broker_up for one in samples]
    for sample, lasted_s in _lasting(samples, sound):
        if lasted_s > RECOVERY_S:
            lost = sample.aspect in (None, Aspect.DARK, Aspect.FLASHING_YELLOW)
            yield lost, f"{sample.aspect or 'silent'} at {sample.time_s:.1f} s, with nothing wrong"


def _idle_signals(samples: Sequence[Sample]) -> Trials:
    for sample, lasted_s in _lasting(samples, [one.site_clear for one in samples]):
        if (green := sample.aspect is Aspect.GREEN) or lasted_s > IDLE_S:
            shown = sample.aspect or "silent"
            yield not green, f"{shown} at {sample.time_s:.1f} s, in a clear site"


def _never_lit(samples: Sequence[Sample]) -> Trials:
    yield all(one.aspect in (None, Aspect.DARK) for one in samples), "no lamp was ever seen lit"


def _judged(head: str, name: str, trials: Iterable[tuple[bool, str]]) -> Check:
    trials = list(trials)
    failure = next((message for failed, message in trials if failed), None)
    return Check(head, name, failure, tried=bool(trials))


def checks(head: str, samples: Sequence[Sample]) -> list[Check]:
    rules = {
        "no wrong green": _wrong_greens,
        "yellow before red": _short_yellows,
        "recovers by itself": _failures_to_recover,
        "green when clear": _idle_signals,
        "lamps seen": _never_lit,
    }
    return [_judged(head, name, rule(samples)) for name, rule in rules.items()]


def arrow_checks(node: str, arrows: Sequence[Mapping[str, Sequence[Sample]]]) -> list[Check]:
    """Each arrow has samples for each zone of its branch, in which lit counts as green."""
    results = []
    for number, zones in enumerate(arrows, 1):
        trials = (
            (wrong, f"{message.replace('green', 'lit', 1)} in {zone}")
            for zone, samples in zones.items()
            for wrong, message in _wrong_greens(samples)
        )
        results.append(_judged(f"{node} arrow {number}", "no wrong arrow", trials))
    moments = list(zip(*(next(iter(zones.values())) for zones in arrows), strict=True))
    lit = [[one for one in moment if one.aspect is Aspect.GREEN] for moment in moments]
    several = ((len(on) > 1, f"{len(on)} lit at {on[0].time_s:.1f} s") for on in lit if on)
    together = [(on or moment)[0] for on, moment in zip(lit, moments, strict=True)]
    return [
        *results,
        _judged(f"{node} arrows", "one arrow at a time", several),
        _judged(f"{node} arrows", "an arrow when clear", _idle_signals(together)),
    ]


def delays_s(samples: Sequence[Sample]) -> list[float]:
    """From each first frame of the test card to the end of green, where the signal was green."""
    delays, waiting = [], False
    for sample, lasted_s in _lasting(samples, [one.fault is FaultKind.CROWD for one in samples]):
        green = sample.aspect is Aspect.GREEN
        if waiting and not green and lasted_s > 0:
            delays.append(round(lasted_s, 2))
        waiting = green and (waiting or lasted_s == 0)
    return delays


def junit(name: str, results: Sequence[Check], delays: Sequence[float]) -> bytes:
    suite = ElementTree.Element("testsuite", name=name, tests=str(len(results)))
    suite.set("failures", str(sum(check.failure is not None for check in results)))
    suite.set("skipped", str(sum(not check.tried for check in results)))
    if delays:
        properties = ElementTree.SubElement(suite, "properties")
        ElementTree.SubElement(
            properties, "property", name="frame_to_lamp_s", value=str(max(delays))
        )
    for check in results:
        case = ElementTree.SubElement(suite, "testcase", classname=check.head, name=check.name)
        if check.failure is not None:
            ElementTree.SubElement(case, "failure", message=check.failure)
        elif not check.tried:
            ElementTree.SubElement(case, "skipped", message="the run never put it to the test")
    return bytes(ElementTree.tostring(suite, "utf-8", xml_declaration=True))
