"""Judges what the lamps showed against what the cameras were sent."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from xml.etree import ElementTree

from edge.crowd.states import Aspect
from simulator.hil.faults import Kind

ALLOWED_S = {Kind.CROWD: 3.0, Kind.FREEZE: 10.0}
USUAL_S = 5.0
"""For which green may outlast any other fault, or a real crowd."""
RECOVERY_S = 10.0
IDLE_S = 20.0
"""In a clear site, a head that is not green after this long is wrong too."""
YELLOW_S = 2.7
"""A NEMA TS2 monitor's limit for a yellow of 3 s."""


@dataclass(frozen=True)
class Sample:
    """One head at one moment."""

    time_s: float
    aspect: Aspect | None
    fault: Kind | None
    """Of the guarded zone's camera."""
    crowded: bool
    """The guarded zone, truly and by a margin."""
    site_clear: bool
    broker_up: bool


@dataclass(frozen=True)
class Check:
    head: str
    name: str
    failure: str | None


def _lasting(samples: Sequence[Sample], flags: Sequence[object]) -> Iterator[tuple[Sample, float]]:
    """Each sample whose flag is set, with how long the flag has had that value."""
    since_s, last = 0.0, None
    for sample, flag in zip(samples, flags, strict=True):
        since_s, last = (since_s if flag == last else sample.time_s), flag
        if flag:
            yield sample, sample.time_s - since_s


def _wrong_greens(samples: Sequence[Sample]) -> Iterator[str]:
    for sample, lasted_s in _lasting(samples, [one.fault or one.crowded for one in samples]):
        allowed_s = ALLOWED_S.get(sample.fault, USUAL_S) if sample.fault else USUAL_S
        if sample.aspect is Aspect.GREEN and lasted_s > allowed_s:
            cause = sample.fault or "a crowd"
            yield f"green at {sample.time_s:.1f} s, {lasted_s:.1f} s into {cause}"


def _short_yellows(samples: Sequence[Sample]) -> Iterator[str]:
    green_s = None
    for sample in samples:
        if (
            sample.aspect is Aspect.RED
            and green_s is not None
            and sample.time_s - green_s < YELLOW_S
        ):
            yield f"red at {sample.time_s:.1f} s, only {sample.time_s - green_s:.1f} s after green"
        green_s = sample.time_s if sample.aspect is Aspect.GREEN else green_s


def _failures_to_recover(samples: Sequence[Sample]) -> Iterator[str]:
    for sample, lasted_s in _lasting(samples, [not s.fault and s.broker_up for s in samples]):
        if lasted_s > RECOVERY_S and sample.aspect in (None, Aspect.DARK, Aspect.FLASHING_YELLOW):
            yield f"{sample.aspect or 'silent'} at {sample.time_s:.1f} s, with nothing wrong"


def _idle_heads(samples: Sequence[Sample]) -> Iterator[str]:
    for sample, lasted_s in _lasting(samples, [one.site_clear for one in samples]):
        if lasted_s > IDLE_S and sample.aspect is not Aspect.GREEN:
            yield f"{sample.aspect or 'silent'} at {sample.time_s:.1f} s, in a clear site"


def _unheard(samples: Sequence[Sample]) -> Iterator[str]:
    if all(sample.aspect in (None, Aspect.DARK) for sample in samples):
        yield "no lamp was ever seen lit"


def checks(head: str, samples: Sequence[Sample]) -> list[Check]:
    rules = {
        "no wrong green": _wrong_greens,
        "yellow before red": _short_yellows,
        "recovers by itself": _failures_to_recover,
        "green when clear": _idle_heads,
        "lamps seen": _unheard,
    }
    return [Check(head, name, next(rule(samples), None)) for name, rule in rules.items()]


def delays_s(samples: Sequence[Sample]) -> list[float]:
    """From each first frame of the test card to the end of green, where the head was green."""
    delays, waiting = [], False
    for sample, lasted_s in _lasting(samples, [one.fault is Kind.CROWD for one in samples]):
        green = sample.aspect is Aspect.GREEN
        if waiting and not green and lasted_s > 0:
            delays.append(round(lasted_s, 2))
        waiting = green and (waiting or lasted_s == 0)
    return delays


def junit(name: str, results: Sequence[Check], delays: Sequence[float]) -> bytes:
    failures = sum(check.failure is not None for check in results)
    suite = ElementTree.Element(
        "testsuite", name=name, tests=str(len(results)), failures=str(failures)
    )
    if delays:
        properties = ElementTree.SubElement(suite, "properties")
        ElementTree.SubElement(
            properties, "property", name="frame_to_lamp_s", value=str(max(delays))
        )
    for check in results:
        case = ElementTree.SubElement(suite, "testcase", classname=check.head, name=check.name)
        if check.failure is not None:
            ElementTree.SubElement(case, "failure", message=check.failure)
    return bytes(ElementTree.tostring(suite, "utf-8", xml_declaration=True))
