"""The entrances and exits of a zone, at which people are counted."""

from edge.files.toml import Table
from edge.site.values import Id, Point

MOST_LINES = 16


class CountingLine(Table):
    """A `[[zones.lines]]` table: a line on the ground that people cross to enter or leave."""

    ends: tuple[Point, Point]
    neighbour: Id | None = None
    """The zone on its other side, if there is one."""
