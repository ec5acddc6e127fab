import pytest
from support.drone import Drone


@pytest.fixture
def make():
    """Makes drones, none of which may break a rule of its autopilot."""
    drones = []

    def make(kind, **options):
        if kind != "px4":
            pytest.importorskip("pymavlink", reason="needs the `mavlink` extra")
        drones.append(Drone(kind, **options))
        return drones[-1]

    yield make
    for drone in drones:
        drone.close()
    assert [drone.fmu.violations for drone in drones] == [[]] * len(drones)
