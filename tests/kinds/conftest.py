import pytest
from wear_readings import WEAR

from relife_pymc.kinds import KINDS


@pytest.fixture
def with_wear(monkeypatch):
    monkeypatch.setitem(KINDS, WEAR.name, WEAR)
