"""The one set of parameters that every scenario walks by. Forces are per unit of mass."""

from typing import NamedTuple

STRIDE_S = 0.2
"""People look around and decide this often."""
SUBSTEPS = 5
STEP_S = STRIDE_S / SUBSTEPS
"""Forces act this often."""


class Physics(NamedTuple):
    # Will: the speed that the free way ahead allows. Fitted; see docs/simulator.md.
    time_gap_s: float = 0.4
    standing_gap_m: float = 0.17
    crowd_gap_m3: float = 0.06
    """More of a gap is kept for each person/m² around."""
    side_weight: float = 9.0
    """Someone y metres to the side counts as this times y² metres further ahead."""
    anticipation: float = 0.132
    """The share of the speed of the person ahead that is trusted to go on."""
    creep_m_s: float = 0.095

    # Avoidance, from the time of closest approach. Fitted.
    horizon_s: float = 3.74
    clearance_m: float = 0.36
    dodge: float = 1.57
    """Of people who come the other way."""
    sidestep: float = 1.0
    """Round people who stand, or walk the same way."""
    keep_right_m: float = 0.226

    # Near-range and wall forces. Fitted.
    near_m_s2: float = 2.55
    near_range_m: float = 0.36
    rear_share: float = 0.8
    wall_m_s2: float = 2.65
    wall_range_m: float = 0.1

    # Body contact: as stiff as the step allows.
    stiffness: float = 220.0
    damping: float = 1.5
    friction: float = 0.305

    # Impatience and pushing. Chosen so that a blocked crowd reaches the densities of Helbing's data.
    patience_s: float = 30.0
    push_m_s: float = 0.35
    squeezed_density: float = 8.0
    """Nobody can push on at this local density."""
    shove_density: float = 6.0
    shove_m_s2: float = 4.0

    # At the lights. Assumed: nobody has measured pilgrims at such lights.
    sight_m: float = 25.0
    slowed: float = 0.55
    """Of the free speed, under yellow."""
    queue_gap_m: float = 0.4
    """Between the bodies of people who wait for a light."""
    full_obedience_s: float = 30.0
    obedience_fades_s: float = 300.0
