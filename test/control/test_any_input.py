"""Whatever it is fed, the controller neither raises nor commands nonsense, and it recovers."""

import random
from math import inf, isfinite, nan

import pytest
from support.marks import slow
from support.rig import Rig

from quat_control.control import Autopilot
from quat_control.errors import InputError
from quat_control.state import (
    AttitudeSetpoint,
    Fix,
    PoseSetpoint,
    State,
    Trajectory,
    VelocitySetpoint,
    Waypoint,
)

ODD = [0.0, -0.0, nan, inf, -inf, 1e308, -1e308, 5e-324, 1e-13, 1e6, 99.0, -57.0, 1, True]


class Chaos(random.Random):
    wildness = 0.0

    def number(self):
        return self.choice(ODD) if self.random() < self.wildness else self.gauss(0, 2)

    def numbers(self, count):
        if self.random() < 0.1 * self.wildness:
            return self.choice([(0.0,) * count, (), (1.0,) * 7, ("a",) * count, (None,) * count])
        return tuple(self.number() for _ in range(count))

    def maybe(self, value, chance=0.7):
        return value if self.random() < chance else None

    def setpoint(self, time_s):
        three, four, maybe = lambda: self.numbers(3), lambda: self.numbers(4), self.maybe
        times = sorted(abs(self.number()) for _ in range(self.randrange(5)))
        points = [
            Waypoint(t, three(), maybe(four()), maybe(three()), maybe(three())) for t in times
        ]
        return self.choice(
            [
                AttitudeSetpoint(maybe(four()), maybe(10 * self.number())),
                PoseSetpoint(three(), maybe(four())),
                VelocitySetpoint(three(), self.number(), self.random() < 0.5),
                Trajectory(tuple(points), maybe(time_s + self.number())),
            ]
        )

    def value(self, spec):
        low, high = spec.limits

        def number():
            return self.choice([low, high, self.uniform(low, high), self.number()])

        return {
            "vector": lambda: (number(), number(), number()),
            "flag": lambda: self.random() < 0.5,
            "text": lambda: self.choice(spec.choices),
        }.get(spec.kind, number)()


def numbers_in(value):
    if isinstance(value, tuple):
        return [number for item in value for number in numbers_in(item)]
    return [value] if isinstance(value, float) else []


def torment(autopilot: Autopilot, seed, spared):
    rng, motors, time_s = Chaos(seed), autopilot.vehicle.motors, 0.0
    specs = [(name, spec) for name, spec, _ in autopilot.params.entries() if name not in spared]
    flown, ordinary = 0, autopilot.params
    for step in range(6000):
        if step >= 2000 and flown > 200:  # Some draws of the settings leave it disarmed for long.
            break
        if step % 100 == 0:
            rng.wildness = rng.choice([0.0, 0.02, 0.3])
        if step % 500 == 0:  # Some settings never let it arm.
            autopilot.params = ordinary
        if rng.random() < 0.05:
            name, spec = rng.choice(specs)
            try:
                autopilot.params = autopilot.params.updated({name: rng.value(spec)})
            except InputError as error:
                assert name in str(error)
        if rng.random() < 0.2:
            actions = {"arm": 20, "takeoff": 1, "land": 1, "disarm": 0.4, "kill": 0.1}
            getattr(autopilot, rng.choices(list(actions), actions.values())[0])()
        if rng.random() < 0.003:
            autopilot.imu_silent(rng.number())
        time_s += rng.choice([0.004] * 20 + [0.0, 3e-5, 0.02, 0.2, 4.0, -0.003, -5.0])
        stamp = rng.number() if rng.random() < 0.1 * rng.wildness else time_s
        fix = Fix(stamp, rng.numbers(3), rng.maybe(rng.numbers(3)), rng.maybe(rng.numbers(4)))
        state = State(
            rng.maybe(rng.numbers(4), 0.9),
            rng.numbers(3),
            rng.maybe(rng.numbers(3)),
            rng.maybe(fix),
            step // 300,
        )
        output = autopilot.step(stamp, state, rng.maybe(rng.setpoint(time_s), 0.1))
        assert all(map(isfinite, numbers_in(output))), output
        if any(output.speeds_rad_s):
            flown += 1
            assert output.mode not in ("disarmed", "killed")
            assert min(output.speeds_rad_s) >= motors.min_speed_rad_s
            assert max(output.speeds_rad_s) <= motors.max_speed_rad_s
    return flown, output.joints_rad


@pytest.mark.parametrize("vehicle", ["x500", "crazyflie", "tiltrotor"])
@pytest.mark.parametrize("seed", [0, 3, *map(slow, (1, 2, 4, 5))])
def test_any_input_and_then_ordinary_flight(vehicle, seed):
    """Every second flight stays armed, and so is flown with whatever is left in the observers."""
    stays_armed = seed % 2
    read_only_when_disarmed = ("estimator.mounting_rpy_deg", "estimator.source")
    rig = Rig(vehicle, height=500, seed=seed)
    autopilot, ordinary = rig.autopilot, rig.autopilot.params
    flown, joints_rad = torment(autopilot, seed, read_only_when_disarmed if stays_armed else ())
    assert flown > 200
    if joints_rad:  # Real joints would have followed the commands, through whole turns too.
        servos = rig.plant.actuators._servos
        servos.angles_rad = list(joints_rad)
        servos.aim(joints_rad)

    # The fence stands wherever the nonsense put the place of arming.
    wide = {"safety.fence_height_m": 1e5, "safety.fence_distance_m": 1e7}
    autopilot.params = ordinary.updated(wide)
    if not stays_armed:
        autopilot.disarm()
    goal = PoseSetpoint((1.0, 2.0, 500.0), (1.0, 0.0, 0.0, 0.0))
    rig.fly(1.1)  # A pause, or after `land` the goal would count as part of the old stream.
    for _ in range(14):
        if autopilot.mode == "killed":
            autopilot.disarm()
        autopilot.arm()
        rig.fly(1.1, once=goal)
    rig.fly(30, goal, until=lambda: rig.position == pytest.approx(goal.position_m, abs=0.02))
    rig.fly(2, goal)
    assert rig.position == pytest.approx(goal.position_m, abs=0.1)
    assert rig.tilt_deg < 3 and abs(rig.yaw_deg) < 3
