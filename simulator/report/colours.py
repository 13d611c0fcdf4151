"""The colours that the animation and the charts share."""

from matplotlib.colors import LinearSegmentedColormap

from edge.crowd.states import Aspect

HOTTEST = 7.0
"""People/m² at the end of the scale."""
HEAT = LinearSegmentedColormap.from_list(
    "heat",
    [(0, "#4a90c4"), (0.35, "#3d5a98"), (0.55, "#e08a1e"), (0.75, "#d0202a"), (1, "#50001a")],
)
LAMPS = {
    Aspect.GREEN: "#2fb457",
    Aspect.YELLOW: "#f5c211",
    Aspect.FLASHING_YELLOW: "#f9e08a",
    Aspect.RED: "#ee3b3b",
    Aspect.DARK: "#9aa1a8",
}
