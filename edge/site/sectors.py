"""A site's brokers, and the sectors that have one of their own."""

from typing import Annotated

from pydantic import Field

from edge.files.toml import Table
from edge.site.display import Name
from edge.site.values import Id, Whole

MOST_SECTORS = 200


class Address(Table):
    """A broker's host and port."""

    host: Annotated[str, Field(pattern=r"^[A-Za-z0-9_.:-]{1,253}$")] = "127.0.0.1"
    port: Annotated[Whole, Field(ge=1, le=65535)] = 1883

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


class Mqtt(Address):
    """The `[mqtt]` table: the site's broker and its fallbacks."""

    fallbacks: Annotated[tuple[Address, ...], Field(max_length=4)] = ()
    """Brokers to turn to, in order, while this one cannot be reached."""

    @property
    def addresses(self) -> tuple[Address, ...]:
        return (Address(host=self.host, port=self.port), *self.fallbacks)


class Sector(Table):
    """A `[[sectors]]` table: a group of zones, with a broker of its own or else the site's."""

    id: Id
    name: Name | None = None
    mqtt: Mqtt | None = None
