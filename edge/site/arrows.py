"""The arrows at a fork."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from edge.files.toml import KeyFault, Table
from edge.site.values import Flag, Id, Pin

MOST_ARROWS = 6
MOST_BRANCH_ZONES = 10
"""With these two limits, a state message stays well under its own."""


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


class Arrow(Table):
    """A `[[zones.arrows]]` table: the lamp that points to one branch of a fork."""

    pin: Pin
    leads_to: Annotated[
        tuple[Id, ...], Field(min_length=1, max_length=MOST_BRANCH_ZONES), BeforeValidator(_listed)
    ]
    """The branch's zones, in the order in which people reach them."""
    active_low: Flag = False

    @model_validator(mode="after")
    def _each_zone_once(self) -> Self:
        for index, zone in enumerate(self.leads_to):
            if zone in self.leads_to[:index]:
                raise KeyFault(["leads_to"], f"{zone} is listed twice; remove it")
        return self


def check_fork(arrows: tuple[Arrow, ...]) -> None:
    if len(arrows) == 1:
        raise KeyFault(["arrows"], "a fork needs an arrow for each branch; add the other")
    for index, arrow in enumerate(arrows):
        for other, earlier in enumerate(arrows[:index]):
            ours, theirs = set(arrow.leads_to), set(earlier.leads_to)
            if ours <= theirs or theirs <= ours:
                raise KeyFault(
                    ["arrows", index, "leads_to"],
                    f"cannot be told from the branch of arrows[{other}]; "
                    "give each a zone that the other lacks",
                )
