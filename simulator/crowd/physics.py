"""The crowd model's parameters, which all scenarios share. Forces are per unit of mass."""

from typing import NamedTuple

from simulator.scenario.behaviour import Behaviour

STRIDE_S = 0.2
"""People look around and decide this often."""
SUBSTEPS = 5
STEP_S = STRIDE_S / SUBSTEPS
"""Forces act this often."""
_ORDERLY = Behaviour()


class Physics(NamedTuple):
    """The parameters of walking, avoiding, pushing and obeying signals."""

    # Desired speed: what the gap and the crowd ahead allow. Fitted; see docs/simulator.md.
    time_gap_s: float = 0.28
    standing_gap_m: float = 0.09
    crowd_gap_m3: float = 0.07
    """More of a gap is kept for each person/m² around."""
    most_eased: float = 0.475
    """The share of their free speed that people give up in a crowd, though the way is clear."""
    easing_density: float = 0.84
    """People/m² in the half plane ahead at which they give up half of that."""
    wall_crowding: float = 0.6
    """Right beside a wall, a crowd feels denser by this share."""
    jam_density: float = 3.0
    """People/m² in the half plane ahead at which only creeping is left."""
    jam_power: float = 7.2
    oncoming_weight: float = 0.5
    """Someone who comes the other way counts as this many in the crowd ahead."""
    side_weight: float = 60.0
    """Someone y metres to the side counts as this times y² metres further ahead."""
    creep_m_s: float = 0.06

    # Avoidance, from the time of closest approach. Fitted.
    horizon_s: float = 3.7
    clearance_m: float = 0.41
    dodge: float = 3.0
    """How strongly people avoid those who come the other way."""
    sidestep: float = 0.7
    """How strongly they avoid those who stand, or walk the same way."""
    keep_right_m: float = 0.37
    spreading: float = 1.0
    """How strongly they turn towards the emptier side of a crowd ahead."""

    # Near-range and wall forces. Fitted.
    near_m_s2: float = 1.8
    near_range_m: float = 0.18
    rear_share: float = 0.95
    wall_m_s2: float = 1.7
    wall_range_m: float = 0.1

    # Body contact: as stiff as the step allows.
    stiffness: float = 220.0
    damping: float = 1.5
    friction: float = 1.5
    wall_friction: float = 1.7

    # Impatience and pushing. Chosen so that a blocked crowd gets as dense as Helbing's.
    hindered_m_s: float = 0.19
    patience_s: float = 42.0
    push_m_s: float = 1.5
    squeezed_density: float = 8.5
    """People cannot push on at this local density. The eager can, up to 1 /m² more."""
    shove_density: float = 5.9
    shove_m_s2: float = 7.0

    # At the lights: see `Behaviour`.
    sight_m: float = _ORDERLY.sight_m
    slowed: float = _ORDERLY.yellow_speed
    queue_gap_m: float = _ORDERLY.queue_gap_m
    queue_density: float = _ORDERLY.queue_density
    full_obedience_s: float = _ORDERLY.full_obedience_s
    obedience_fades_s: float = _ORDERLY.obedience_fades_s
    reaction_s: float = _ORDERLY.reaction_s
    impatient_at_yellow: bool = _ORDERLY.impatient_at_yellow
    recovery: float = _ORDERLY.recovery
    following: float = _ORDERLY.following


def physics_of(behaviour: Behaviour) -> Physics:
    figures = behaviour.model_dump(include=set(Physics._fields))
    return Physics(slowed=behaviour.yellow_speed, **figures)
