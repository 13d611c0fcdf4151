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

    # The speed that a crowd allows. `studies/calibration.py` fits these; see docs/walking.md.
    most_eased: float = 0.45
    """The share of their free speed that people give up in a crowd, though the way is clear."""
    easing_density: float = 0.69
    """People/m² in the half plane ahead at which they give up half of that."""
    jam_density: float = 6.15
    """People/m² ahead at which only creeping is left."""
    jam_power: float = 2.65
    lane_density: float = 1.93
    """People/m² ahead at which the queue in a corridor allows 1 m/s."""
    lane_power: float = 2.51
    wall_crowding: float = 0.2
    """A crowd feels denser by this share of the ground around that is not floor."""

    # The speed that the gap ahead allows. From here on, values were set by trial.
    brisk_m_s: float = 1.54
    """In a corridor, slower people ease only when someone of this speed would be slower still."""
    time_gap_s: float = 0.3
    standing_gap_m: float = 0.05
    crowd_gap_m3: float = 0.01
    """More of a gap is kept for each person/m² around."""
    side_weight: float = 15.0
    """Someone y metres to the side counts as this times y² metres further ahead."""
    creep_m_s: float = 0.06

    # Avoidance, from the time of closest approach.
    horizon_s: float = 3.7
    clearance_m: float = 0.41
    dodge: float = 2.0
    """How strongly people avoid those who come the other way."""
    sidestep: float = 0.7
    """How strongly they avoid those who stand, or walk the same way."""
    keep_right_m: float = 0.25
    spreading: float = 1.2
    """How strongly they turn towards the emptier side of a crowd ahead."""
    giving_way: float = 6.0
    """How strongly those in the oncoming half of a path turn back, and slow down in a crowd."""
    oncoming_weight: float = 1.0
    """Someone who comes the other way counts as this many in the crowd ahead."""

    # Near-range and wall forces.
    near_m_s2: float = 2.88
    """Fitted, with the speed that a crowd allows."""
    near_range_m: float = 0.22
    rear_share: float = 0.95
    wall_m_s2: float = 1.7
    wall_range_m: float = 0.1
    shoulder_m: float = 0.12
    """By turning their shoulders, people get this much closer to a wall than their radius."""

    # Body contact: as stiff as the step allows.
    stiffness: float = 220.0
    damping: float = 1.5
    friction: float = 1.8
    wall_friction: float = 3.0

    # Impatience and pushing. Chosen so that a blocked crowd gets as dense as Helbing's.
    hindered_m_s: float = 0.14
    patience_s: float = 42.0
    corridor_patience: float = 4.0
    """Patience lasts this many times as long in a corridor, where nobody can get ahead."""
    push_m_s: float = 1.5
    bracing: float = 8.0
    """How much harder people in a crush resist being carried along faster than they want."""
    squeezed_density: float = 7.7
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
