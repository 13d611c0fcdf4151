import pytest

from tests.monitor.room import Place


@pytest.fixture
def place(tmp_path):
    with Place(tmp_path) as place:
        yield place
