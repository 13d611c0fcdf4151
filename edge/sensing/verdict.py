"""From what the model saw, the view's flaw and the floor's account, to the state to believe.

A view that hides people can prove a zone full, but seldom prove it clear.
"""

from dataclasses import dataclass

from edge.crowd.levels import Limits
from edge.crowd.states import State
from edge.sensing.floor_account import MOST_UNEXPLAINED, SOME_UNEXPLAINED, FloorAccount
from edge.sensing.view_check import DOUBT, Flaw, Severity

NEARLY_SEMI_CROWDED = 0.7
"""Of that limit. From here a count that explains all the hidden floor is semi-crowded."""
HIDDEN_DENSITY = 4.0
"""People/m² taken to be on floor that a crowd hides without a gap."""


@dataclass(frozen=True)
class Evidence:
    """All that one frame says of its zone."""

    state: State
    """By the model alone."""
    density: float | None
    """None, like `peak`, for a model that does not count."""
    peak: float | None
    flaw: Flaw | None
    floor: FloorAccount | None
    moving: bool = False
    """What hides the floor moves like a crowd."""


@dataclass(frozen=True)
class Verdict:
    """The state to believe. With a `doubt`, a known state's figures are lower bounds."""

    state: State
    doubt: str | None = None


def _hidden_words(floor: FloorAccount) -> str:
    if floor.unexplained > SOME_UNEXPLAINED:
        return f"{floor.unexplained:.0%} of the floor is covered by something that was not counted"
    return f"{floor.hidden:.0%} of the floor is covered, too much for so few people"


def _hides_a_crowd(seen: Evidence, limits: Limits) -> bool:
    if seen.floor is None or seen.floor.unexplained <= SOME_UNEXPLAINED or seen.density is None:
        return False
    density = seen.density + HIDDEN_DENSITY * seen.floor.unexplained
    return (seen.moving or seen.state is State.SEMI_CROWDED) and density >= limits.crowded


def _normal_even_so(seen: Evidence, flaw: Flaw, limits: Limits) -> bool:
    if flaw.severity is not Severity.POOR or seen.density is None:
        return False
    return limits.judge(DOUBT * seen.density, seen.peak and DOUBT * seen.peak) is State.NORMAL


def _nearly_semi_crowded(seen: Evidence, limits: Limits) -> bool:
    """Seen at a slant, one person to the m² hides most of the floor, and accounts for all of it."""
    if seen.flaw is not None or seen.floor is None or seen.density is None or seen.peak is None:
        return False
    explained = seen.floor.unexplained <= SOME_UNEXPLAINED / 2
    return explained and seen.density >= NEARLY_SEMI_CROWDED * limits.semi_crowded


def verdict(seen: Evidence, limits: Limits) -> Verdict:
    flaw, floor = seen.flaw, seen.floor
    hidden = None
    if floor is not None and (
        floor.unexplained > SOME_UNEXPLAINED or (seen.state is State.NORMAL and not floor.enough)
    ):
        hidden = _hidden_words(floor)
    doubt = hidden if flaw is None else flaw.reason

    if seen.state is State.CROWDED:
        return Verdict(State.CROWDED, doubt)
    if _hides_a_crowd(seen, limits):
        return Verdict(
            State.CROWDED, f"{hidden}, and moves like a crowd" if seen.moving else hidden
        )
    if floor is not None and floor.packed and seen.state is State.SEMI_CROWDED and seen.density:
        return Verdict(State.CROWDED, _hidden_words(floor))
    if flaw is not None and not (
        seen.state is State.NORMAL and _normal_even_so(seen, flaw, limits)
    ):
        return Verdict(State.UNKNOWN, doubt)
    if floor is not None and seen.state is State.NORMAL and not floor.enough:
        if _nearly_semi_crowded(seen, limits):
            return Verdict(State.SEMI_CROWDED)
        return Verdict(State.UNKNOWN, hidden)
    if floor is not None and seen.density is not None and floor.unexplained > MOST_UNEXPLAINED:
        return Verdict(State.UNKNOWN, hidden)
    return Verdict(seen.state, doubt)
