"""The outside judge of wrong inputs, on one seed. `make bench` flies ten."""

import pytest
from support.mishaps import JUDGE, misses


@pytest.mark.parametrize("name", JUDGE.MISHAPS)
def test_the_mishap_is_survived(name):
    assert misses(JUDGE.MISHAPS[name], seed=0)[0] == []
