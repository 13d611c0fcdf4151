"""The `[behaviour]` table: every assumption about how people take the lights and arrows."""

from enum import StrEnum
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from edge.files.toml import Table
from edge.site.values import AnyCase, Flag, Number


class Crowd(StrEnum):
    """The presets of `[behaviour]`, and the choices of `--crowd`."""

    ORDERLY = "orderly"
    RESTLESS = "restless"


PRESETS: dict[Crowd, dict[str, Any]] = {
    Crowd.ORDERLY: {},
    Crowd.RESTLESS: {
        "queue_density": 3.5,
        "queue_gap_m": 0.15,
        "yellow_speed": 0.9,
        "impatient_at_yellow": True,
        "obedience_fades_s": 90.0,
        "following": 2.0,
        "follow_arrows": 0.5,
        "barricade_patience_s": 10.0,
        "red_patience_s": 60.0,
    },
}
"""Where each differs from the table's defaults."""


def _figure(default: float, least: float, most: float, words: str) -> Any:
    return Field(default, ge=least, le=most, description=words)


class Behaviour(Table):
    """How people take the lights. A figure that is not given is the preset's.

    All are assumed: nobody has measured pilgrims at such lights. Reports print the descriptions.
    """

    preset: Annotated[Crowd, AnyCase] = Crowd.ORDERLY
    sight_m: Number = _figure(25.0, 1, 200, "Distance from which a signal is seen, m")
    reaction_s: Number = _figure(1.0, 0, 30, "Median time to react to a change of aspect, s")
    yellow_speed: Number = _figure(0.55, 0.1, 1, "Share of the free speed walked under yellow")
    impatient_at_yellow: Flag = Field(
        default=False, description="Those held up under yellow start to push"
    )
    queue_density: Number = _figure(1.8, 0.5, 6, "Density at which a queue stops, people/m²")
    queue_gap_m: Number = _figure(0.4, 0, 2, "Gap between bodies in a queue, m")
    full_obedience_s: Number = _figure(30.0, 0, 86_400, "Time at red before obedience fades, s")
    obedience_fades_s: Number = _figure(300.0, 1, 1e9, "Time constant with which it then fades, s")
    recovery: Number = _figure(4.0, 0, 1000, "Seconds of red forgotten in each second without one")
    following: Number = _figure(
        1.0, 1, 100, "Times as likely to set off while a neighbour goes through the red"
    )
    follow_arrows: Number = _figure(0.7, 0, 1, "Share who follow an arrow at a fork")
    barricade_patience_s: Number = _figure(
        20.0, 0, 86_400, "Mean time that a barricade is shut before people take another way, s"
    )
    red_patience_s: Number = _figure(
        90.0, 1, 86_400, "Mean wait at one red before people take another way, s"
    )
    longest_detour_m: Number = _figure(
        150.0, 0, 10_000, "Most extra distance that people walk to avoid either, m"
    )

    @model_validator(mode="after")
    def _from_preset(self) -> Self:
        for key in PRESETS[self.preset].keys() - self.model_fields_set:
            self.__dict__[key] = PRESETS[self.preset][key]
        return self

    @property
    def given(self) -> dict[str, Any]:
        """The figures that the file sets itself."""
        return self.model_dump(include=self.model_fields_set - {"preset"})

    def with_preset(self, crowd: Crowd) -> "Behaviour":
        return Behaviour(preset=crowd, **self.given)
