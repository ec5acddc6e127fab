"""The units of a trajectory's columns."""

from math import pi

import pytest

from quat_control.errors import InputError
from quat_control.sim.scenario.path_file import read_path


def read(tmp_path, header):
    (tmp_path / "path.csv").write_text(f"{header}\n0,0,0,0,0,0,0,0\n1,10,20,30,1000,36,10,1\n")
    return read_path(tmp_path / "path.csv")


def test_each_column_is_read_in_its_own_unit(tmp_path):
    path = read(tmp_path, "time (min),x_ft,y (in),Z [cm],yaw_cdeg,vx (km/h),vel_y_cm_s,vz")
    last = path.points[-1]
    assert (last.time_s, *last.position_m) == pytest.approx((60, 3.048, 0.508, 0.3))
    assert last.velocity_m_s == pytest.approx((10, 0.1, 1))
    assert path.reference(60.0).yaw_rad == pytest.approx(pi / 18)


def test_an_unknown_unit_is_refused_by_name(tmp_path):
    with pytest.raises(InputError, match=r"path\.csv:1: 'z \(furlong\)'.*no known unit"):
        read(tmp_path, "t,x,y,z (furlong),yaw,vx,vy,vz")
