"""What the simulator knows of each person."""

import math

import numpy as np

from simulator.jit import Record, lean_kernel

OUTSIDE, INSIDE, SERVED = range(3)
WALKING, SEEKING, STOPPED, CIRCLING = range(4)
NOBODY = -1
MOST_AVOIDED = 256

PERSON = np.dtype(
    [
        # The body.
        ("x", "f8"),
        ("y", "f8"),
        ("vx", "f8"),
        ("vy", "f8"),
        ("heading_x", "f8"),
        ("heading_y", "f8"),
        ("radius_m", "f8"),
        ("density", "f8"),  # local, and cut off at 2 m
        # Traits.
        ("speed_m_s", "f8"),
        ("relaxation_s", "f8"),
        ("reaction_s", "f4"),
        ("defiance", "f4"),  # obeys while this is under the share who obey
        ("luck", "u8"),  # seeds the choices, which a group shares
        ("overtakes", "?"),
        ("chariot", "?"),
        # Company.
        ("leader", "i4"),  # in a chain, the person just ahead
        ("chain", "i4"),
        ("rank", "i4"),  # in the group or the chain, from 0
        # The journey.
        ("status", "i1"),
        ("doing", "i1"),
        ("entrance", "i4"),
        ("leg", "i4"),
        ("spot_x", "f8"),
        ("spot_y", "f8"),
        ("until_s", "f8"),
        ("turned_rad", "f8"),
        ("impatience", "f4"),
        # At the lights.
        ("believed", "i1"),
        ("doubted_s", "f4"),
        ("held_s", "f4"),
        ("tempted_s", "f4"),  # counts as that much more red, from seeing neighbours go through it
        ("defying", "?"),
        ("avoided", "u1", (MOST_AVOIDED // 8,)),  # a bit for each signal whose zone they go round
        # For the record.
        ("arrival_s", "f8"),
        ("entered_s", "f8"),
        ("left_s", "f8"),
        ("waited_s", "f4"),
        ("walked_m", "f4"),
    ],
    align=True,
)

BODY = np.dtype(
    [(name, "f8") for name in ("x", "y", "vx", "vy", "radius_m")]
    + [("heading_x", "f4"), ("heading_y", "f4")],
    align=True,
)
"""What neighbours can see. Bodies are kept in the order of their cells."""

MOST_NEAR = 14
INTENT = np.dtype(
    [
        ("vx", "f8"),
        ("vy", "f8"),
        ("heading_x", "f4"),
        ("heading_y", "f4"),
        ("rate", "f4"),
        ("lightness", "f4"),
        ("oncoming", "f4"),  # how many in sight ahead come the other way
        ("chain", "i4"),
        ("holds", "i4"),  # the body just ahead in the chain
        ("near_count", "i4"),
        ("near", "i4", (MOST_NEAR,)),
    ],
    align=True,
)
"""What a person has decided for one stride, and who is near enough to touch in it."""


@lean_kernel
def chance(luck: int, occasion: int) -> float:
    """From 0 to 1, by SplitMix64's mixer. Having no state, it is the same in any thread."""
    z = np.uint64(luck) + np.uint64(occasion + 1) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((z ^ (z >> np.uint64(31))) >> np.uint64(11)) / 2.0**53


@lean_kernel
def avoids(person: Record, signal: int) -> bool:
    """Whether the person is on their way round the signal's zone, and so need not heed it."""
    return signal < MOST_AVOIDED and bool(person.avoided[signal // 8] >> (signal % 8) & 1)


@lean_kernel
def unit(x: float, y: float) -> tuple[float, float]:
    length = math.sqrt(x * x + y * y) + 1e-9
    return x / length, y / length
