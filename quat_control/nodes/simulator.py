"""The simulator node: the plant behind the topics of a real vehicle."""

from __future__ import annotations

import difflib
import json
import sys
import time
from collections.abc import Sequence
from math import ceil
from pathlib import Path
from typing import Any, NamedTuple

from rclpy.clock import Clock, ClockType
from rosgraph_msgs.msg import Clock as ClockMessage

from quat_control.errors import InputError
from quat_control.files.atomic_write import write_whole
from quat_control.files.schema import Spec
from quat_control.messages import conversions
from quat_control.nodes.support.runtime import QuatNode, best_effort, make, run, topic_class
from quat_control.nodes.support.scenario_client import ScenarioClient
from quat_control.sim.plant.params import PREFIX, PlantParams, default_plant
from quat_control.sim.plant.plant import AnyPlant, Plant
from quat_control.sim.scenario.injection import Injector
from quat_control.sim.scenario.scenario import Scenario, load_scenario
from quat_control.vehicle import Vehicle, load_vehicle

_SEED = Spec("integer", "Seed of the noise.", "", (0, 2**32 - 1))
_PACE = Spec("number", "Simulated seconds a second. 0: flat out, in lock step.", "", (0.0, 100.0))
_CALL_PERIOD_S = 0.05  # In lock step, between samples until the controller first answers.
_LOST_AFTER_S = 1.0  # In lock step, an answer this late is taken as lost.
_CATCH_UP_S = 0.25  # In lock step, time lost beyond this is not made up for.
_SAME_STAMP_S = 1e-6
_EARLY_TICKS = 0.25  # A sample may go out this share of a tick before it is due.
_NEAR_MISS = 0.85  # An unknown name that is this like one of ours is taken for a slip.


class Setup(NamedTuple):
    """What the node otherwise reads from its ROS parameters."""

    vehicle: Vehicle
    plant: PlantParams
    scenario: Scenario | None = None
    controller_params: dict[str, Any] | None = None  # To be set before the flight.
    seed: int = 0
    lockstep: bool = False
    real_time_factor: float = 1.0
    summary_file: Path | None = None


class SimulatorNode(QuatNode):
    """For another plant, override `new_plant`, `read_plant_settings` and these two values."""

    NAME = "simulator"
    MAY_LAG = False
    """The plant may be slower than the wall clock, so time is always simulated and not made up."""

    def __init__(self, setup: Setup | None = None, **node_kwargs: Any) -> None:
        super().__init__(self.NAME, **node_kwargs)
        self._speaks = setup is None  # Whoever passes a Setup shows the result too.
        self._setup = setup = setup or self._read_setup()
        self.plant = self.new_plant(setup)
        self.conductor: ScenarioClient | None = None
        if setup.scenario:
            self.conductor = ScenarioClient(
                self,
                setup.scenario,
                setup.vehicle,
                setup.seed,
                setup.controller_params or {},
                lambda disturbance: self.plant.disturb(disturbance),
            )
        own_clock = self.MAY_LAG or setup.lockstep or setup.real_time_factor != 1.0
        self._clock_out = self.create_publisher(ClockMessage, "/clock", 1) if own_clock else None
        self.create_subscription(
            topic_class("thrusters"), "thrusters", self._on_thrusters, best_effort(20)
        )
        # The IMU comes last: a controller that hears it has then discovered all the rest.
        topics = [setup.plant.odometry.source, "imu/data"]
        faults = setup.scenario.faults if setup.scenario else ()
        if topics[0] == "odom" and any(fault.label == "velocity dropout" for fault in faults):
            topics.insert(0, "pose")  # A fix with no velocity goes out there.
        self._sensors = {
            topic: self.create_publisher(topic_class(topic), topic, 10)
            for topic in topics
            if topic != "none"
        }
        self._epoch_s = 0.0 if own_clock else time.time()  # The stamp of the plant's time zero.
        self._wall_zero = self._sent_at = time.monotonic()  # When the stamp `_paced_from_s` is due.
        self._paced_from_s = self._epoch_s
        self._speeds: Sequence[float] = [0.0] * len(setup.vehicle.rotors)
        self._found = self._awaited = False
        self._injector = Injector()  # The scenario's faults wait until it begins.
        self._sample_stamp_s = self._answered_stamp_s = 0.0
        self._sample_age_s = 0.0  # By which a fault has held the latest sample back.
        self._refused = False  # The controller has left a spoilt sample unanswered.
        self._silent_from: tuple[float, float] | None = None  # A stamp, and the wall time of it.
        pace = setup.real_time_factor * setup.plant.imu.rate_hz
        # Flat out, each answer brings on the next sample, and the timer only gets it going.
        self._tick_s = min(1.0 / pace, _CALL_PERIOD_S) if pace else _CALL_PERIOD_S
        self.create_timer(self._tick_s, self._tick, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def read_plant_settings(self) -> None:
        """Declare the plant's own ROS parameters. Not called if a Setup is passed."""

    def new_plant(self, setup: Setup) -> AnyPlant:
        """Called when the node is made, and again when a scenario begins."""
        start = setup.scenario.start.truth(setup.seed) if setup.scenario else None
        return Plant(setup.vehicle, setup.plant, start, setup.seed)

    def _read_setup(self) -> Setup:
        self.read_plant_settings()
        name = self.setting("scenario", "", "A preset or file. Empty: it waits on the ground.")
        scenario = load_scenario(name) if name else None
        usual = scenario.vehicle if scenario else "x500"
        vehicle = load_vehicle(self.setting("vehicle", usual, "A vehicle preset or file."))
        lockstep = self.setting("lockstep", False, "Wait for the answer to each IMU sample.")
        pace = _PACE.check("real_time_factor", self.setting("real_time_factor", 1.0, _PACE.doc))
        if not pace and not lockstep:
            raise InputError("real_time_factor is 0, which needs lockstep")

        given = {key: parameter.value for key, parameter in self._parameter_overrides.items()}
        chosen = {key: value for key, value in given.items() if key.startswith(PREFIX)}
        plant, params = default_plant(vehicle).updated(chosen, PREFIX), {}
        if scenario:
            plant = scenario.plant_params(vehicle, chosen)
            checked = scenario.controller_params(vehicle, {}).values()
            # A parameter file that the nodes share wins over the scenario.
            params = {key: checked[key] for key in scenario.params if key not in given}
        for key, spec, value in plant.entries(PREFIX):
            shown = given.get(key, list(value) if isinstance(value, tuple) else value)
            self.setting(key, shown, f"{spec.doc} ({spec.expected})")
        seed = _SEED.check("seed", self.setting("seed", 0, _SEED.doc))
        output = self._read_output(name)
        # Other nodes' names may come with a shared file, so only a near miss is refused.
        ours = [key for key in self.get_parameters_by_prefix("") if "." not in key]
        for key in sorted(given.keys() - ours):
            if near := difflib.get_close_matches(key, ours, n=1, cutoff=_NEAR_MISS):
                raise InputError(f"unknown parameter '{key}'; did you mean '{near[0]}'?")
        return Setup(vehicle, plant, scenario, params, seed, lockstep, pace, output)

    def _read_output(self, scenario: str) -> Path | None:
        name = self.setting("summary_file", "", "Write the scenario's summary here, as JSON.")
        force = self.setting("force", False, "Replace an existing summary_file.")
        if not name:
            return None
        from quat_control.logs.bag.writer import check_writable  # Slow to import.

        path = Path(name).expanduser()
        if not scenario:
            raise InputError("summary_file needs a scenario")
        if path.is_dir():
            raise InputError(f"{path}: is a folder; summary_file takes a file")
        if path.exists() and not force:
            raise InputError(f"{path}: already exists; replace it with force:=true")
        check_writable(path)
        return path

    @property
    def _stamp_s(self) -> float:
        return self._epoch_s + self.plant.truth.time_s

    @property
    def _rehearsing(self) -> bool:
        """Until the controller is ready, it gets samples from a plant that is then thrown away."""
        return self.conductor is not None and not self.conductor.begun

    def _tick(self) -> None:
        if conductor := self.conductor:
            conductor.watch()
            if not conductor.begun and self._found and conductor.ready():
                self._epoch_s, self.plant, self._awaited = (
                    self._stamp_s,
                    self.new_plant(self._setup),
                    False,
                )
                conductor.begin(self._epoch_s)
                self._injector = Injector(conductor.scenario.faults)
        if not self._setup.lockstep:
            # After a stall it catches up gradually, so that commands get a turn in between.
            for _ in range(1 if self.MAY_LAG else 2):
                if self._may_step():
                    self._send_sample()
                    if self._awaited:
                        self._end_sample()
            return
        patience_s = _LOST_AFTER_S if self._found else _CALL_PERIOD_S
        if self._awaited and time.monotonic() - self._sent_at > patience_s:
            self._refused = self._injector.spoils_imu(self.plant.truth.time_s)
            self._end_sample()
        # Only steps that await no answer come several to a tick.
        for _ in range(ceil(self._tick_s * self._setup.plant.imu.rate_hz)):
            if self._may_step():
                self._send_sample()

    def _may_step(self) -> bool:
        conductor, pace = self.conductor, self._setup.real_time_factor
        if conductor and conductor.judge.over:
            if self.exit_status is None:
                self.exit_status = 0 if conductor.judge.summary().passed else 1
            return False
        if self._awaited or (self._setup.lockstep and conductor and conductor.busy):
            return False
        if (
            self._silent_from
        ):  # The controller's watchdog ticks by the wall clock: do not outrun it.
            stamp_s, wall_s = self._silent_from
            if self._stamp_s - stamp_s > time.monotonic() - wall_s:
                return False
        if not pace:
            return True
        next_s = self._stamp_s + 1.0 / self._setup.plant.imu.rate_hz
        late_s = time.monotonic() - self._wall_zero - (next_s - self._paced_from_s) / pace
        if self._setup.lockstep and late_s > _CATCH_UP_S:
            self._wall_zero += late_s - _CATCH_UP_S
        return late_s > -_EARLY_TICKS * self._tick_s

    def _send_sample(self) -> None:
        try:
            sample, fix = self._injector.spoil(*self.plant.step())
        except InputError as error:
            if not self.conductor:
                raise
            self.conductor.judge.fail(str(error))
            return
        if self._clock_out:
            clock = ClockMessage()
            conversions.set_stamp(clock.clock, self._stamp_s)
            self._clock_out.publish(clock)
        for event in (fix, sample):
            if event:
                stamped = event._replace(time_s=self._epoch_s + event.time_s)
                for topic, msg in conversions.write_event(make, stamped, stamped.time_s):
                    self._sensors[topic].publish(msg)
        self._awaited, self._sent_at = True, time.monotonic()
        now_s = self.plant.truth.time_s
        if sample:
            self._sample_stamp_s = self._epoch_s + sample.time_s
            self._sample_age_s = now_s - sample.time_s
        if sample and not (self._refused and self._injector.spoils_imu(now_s)):
            self._silent_from = None
        elif self._setup.lockstep:
            self._silent_from = self._silent_from or (self._stamp_s, self._sent_at)
            self._end_sample()

    def _end_sample(self) -> None:
        self._awaited = False
        if self.conductor and self.conductor.begun:
            self.conductor.advance(self.plant.truth, self._speeds)

    def _on_thrusters(self, msg: Any) -> None:
        try:
            speeds = conversions.read_speeds(msg, len(self._setup.vehicle.rotors))
        except InputError as error:
            self.get_logger().warning(str(error), throttle_duration_sec=5.0)
            return
        self._found = True
        stamp_s = conversions.seconds(msg.header.stamp)
        self._refused &= stamp_s == self._answered_stamp_s  # The watchdog repeats an old stamp.
        self._answered_stamp_s = stamp_s
        if self.conductor:
            self.conductor.heard()
        if not self._rehearsing:
            self._speeds = speeds
            sampled_s = min(stamp_s + self._sample_age_s - self._epoch_s, self.plant.truth.time_s)
            self.plant.command(speeds, sampled_s, conversions.read_joints(msg))
        if self._awaited and abs(stamp_s - self._sample_stamp_s) < _SAME_STAMP_S:
            self._end_sample()
            if not self._rehearsing and self._may_step():
                self._send_sample()

    def close(self) -> None:
        if not (self.conductor and self._speaks):
            return
        summary = self.conductor.judge.summary()
        print(summary.as_text(), flush=True)
        if path := self._setup.summary_file:
            try:
                write_whole(path, json.dumps(summary.as_dict(), allow_nan=False) + "\n")
            except OSError as error:
                raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def main(args: list[str] | None = None) -> int:
    return run(SimulatorNode, args)


if __name__ == "__main__":
    sys.exit(main())
