"""The entrances and exits of a zone, at which people are counted."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from edge.files.toml import KeyFault, Table
from edge.site.values import Id, Number, Point

MOST_LINES = 16
LENGTH_M = (0.3, 500)


class CountingLine(Table):
    """A `[[zones.lines]]` table: a line on the ground that people cross to enter or leave."""

    ends: tuple[Point, Point]
    neighbour: Id | None = None
    """The zone on its other side, if there is one."""
    gap_m: Annotated[Number, Field(ge=0, le=2000)] = 0.0
    """The walk between this line and the neighbour, over ground that belongs to neither zone."""

    @model_validator(mode="after")
    def _can_be_counted(self) -> Self:
        if not LENGTH_M[0] <= (length_m := math.dist(*self.ends)) <= LENGTH_M[1]:
            raise KeyFault(
                ["ends"],
                f"are {length_m:g} m apart, and a line is {LENGTH_M[0]} to {LENGTH_M[1]} m long; "
                "give its two ends on the ground, in metres",
            )
        if self.gap_m and self.neighbour is None:
            raise KeyFault(["gap_m"], "is the walk to another zone; add neighbour, or remove it")
        return self
