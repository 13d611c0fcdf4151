import pytest

from edge.errors import CrowdlightError
from edge.files.toml import Table, checked


class Lamp(Table):
    colour: str = "red"


class Box(Table):
    named: dict[str, Lamp] | None = None
    listed: tuple[Lamp, ...] = ()
    nested: dict[str, list[Lamp]] | None = None


@pytest.mark.parametrize(
    ("table", "key"),
    [
        ({"named": {"listed": {"color": ""}}}, "named.listed.color"),
        ({"listed": [{"color": ""}]}, "listed[0].color"),
        ({"nested": {"a": [{"color": ""}]}}, "nested.a[0].color"),
    ],
)
def test_an_unknown_key_gets_a_suggestion_from_its_own_table(table, key):
    with pytest.raises(CrowdlightError) as refused:
        checked(Box, table)
    assert str(refused.value) == f"{key}: unknown key; did you mean colour?"
