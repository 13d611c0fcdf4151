"""Small sites, and stand-ins for a node's clock and sensing."""

from edge.crowd.levels import Limits
from edge.crowd.reading import Reading
from edge.crowd.states import State
from edge.site.settings import Site

HEAD = {"red": 17, "yellow": 27, "green": 22}
WALKING = {"peak": 2.5, "speed": 0.7, "counterflow": 0.0}
"""What a true calibration adds to the reading of a crowd that flows."""


def zone(name, upstream=(), lights=(HEAD,), **keys):
    camera = {"source": 0, "area_m2": 74}
    return {
        "id": name,
        "upstream": list(upstream),
        "camera": camera,
        "lights": list(lights),
        **keys,
    }


def site(*zones, **keys):
    return Site.model_validate({"format": 1, "site": "test", "zones": list(zones), **keys})


def reading(density, time_s=0.0, peak=None, **fields):
    if density is None:
        return Reading(time_s, State.UNKNOWN, "no picture")
    state = Limits().judge(density, peak)
    return Reading(time_s, state, "seen", density=density, peak_density=peak, **fields)


class Clock:
    now_s = 0.0

    def __call__(self):
        return self.now_s


class Dial:
    """A source whose density the test sets."""

    picture = None

    def __init__(self, clock, density=0.2):
        self.clock, self.density = clock, density

    def read(self):
        return reading(self.density, self.clock())
