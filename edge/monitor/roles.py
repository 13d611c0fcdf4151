"""What each role may do."""

from collections.abc import Iterable
from enum import StrEnum

from edge.errors import CrowdlightError
from edge.link.messages import LightReport
from edge.link.orders import EVACUATION_PREFIX

OPERATORS_ACTIONS = ("hold", "slow", "clear")


class Role(StrEnum):
    """Each may do all that the one before it may."""

    VIEWER = "viewer"
    OPERATOR = "operator"
    SUPERVISOR = "supervisor"


class Forbidden(CrowdlightError):
    """The user is known, and their role does not allow this."""


def require(role: Role | None, needed: Role) -> None:
    ranks = list(Role)
    if role is None or ranks.index(role) < ranks.index(needed):
        raise Forbidden(f"that needs the role {needed}")


def is_evacuating(signal: LightReport) -> bool:
    """A node of the first release knows an evacuation only as a hold or a slow with that reason."""
    by_reason = signal.override is not None and f": {EVACUATION_PREFIX}" in signal.reason
    return signal.override == "evacuate" or by_reason


def role_for_override(action: str, *, force: bool, signals: Iterable[LightReport]) -> Role:
    """An order ends the one before it, so an operator must not undo a supervisor's that way."""
    if force or action not in OPERATORS_ACTIONS:
        return Role.SUPERVISOR
    for signal in signals:
        if signal.override is None:
            continue
        supervisors = signal.forced or signal.override not in OPERATORS_ACTIONS
        if is_evacuating(signal) or (supervisors and action != "hold"):
            return Role.SUPERVISOR
    return Role.OPERATOR
