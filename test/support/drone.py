"""A scripted autopilot, a bridge and the controller in one loop, with no ROS and no wall clock."""

from collections import deque
from itertools import product
from math import degrees

from quat_control.config import default_params
from quat_control.control import Dispatcher
from quat_control.links.handover import Bridge
from quat_control.links.link import Command
from quat_control.links.mavlink import MavlinkLink
from quat_control.links.params import MavlinkParams, Px4Params, link_gains
from quat_control.links.px4 import Px4Link
from quat_control.links.topics import write_battery
from quat_control.messages import conversions
from quat_control.messages.cdr import make
from quat_control.rotations.floats import tilt_of
from quat_control.state import ImuSample, Request
from support import autopilots, mavlink_autopilots
from support.autopilots import message
from support.marks import slow

KINDS = ("px4", "mavlink-px4", "mavlink-arducopter")


class Drone:
    """Everything between the bridge and the controller takes one step of 5 ms, each way."""

    def __init__(self, kind, wire=mavlink_autopilots.UdpWire, **options):
        self.sent, self.batteries = [], []
        if kind == "px4":
            self.fmu, params = autopilots.DdsPx4(**options), Px4Params(thr_mdl_fac=0.3)
            self.link = Px4Link(self.fmu.vehicle, params, self._publish)
            self.fmu.deliver = lambda name, msg: self.link.receive(name, message(msg), self.now)
        else:
            stack = (
                mavlink_autopilots.MavlinkPx4
                if kind == "mavlink-px4"
                else mavlink_autopilots.ArduCopter
            )
            self.fmu = stack(wire(), **options)
            params = MavlinkParams(address=self.fmu.wire.address)
            self.link = MavlinkLink(self.fmu.vehicle, params)
        self._gains = link_gains(self.fmu.vehicle, kind.partition("-")[0])
        self.start_controller()
        self.bridge = Bridge(self.link, self, self.fmu.vehicle, params)
        self._queue, self.outputs, self.theirs = deque(), [], []
        self.fly(2.2)

    def start_controller(self, vehicle=None):
        self.controller_vehicle = vehicle = vehicle or self.fmu.vehicle
        self.controller = Dispatcher(vehicle, default_params(vehicle).updated(self._gains))

    def close(self):
        if isinstance(self.link, MavlinkLink):
            self.link.close()
            self.fmu.wire.close()

    @property
    def now(self):
        return self.fmu.time_s

    @property
    def stage(self):
        return self.bridge.stage.value

    def _publish(self, name, fields):
        self.sent.append((name, fields))
        self._queue.append(lambda: self.fmu.receive(name, message(fields)))

    def tell(self, event, time_s=0.0):
        self.ask(event, None)

    def ask(self, event, done):
        self._queue.append(lambda: self.controller and self._handle(event, done))

    def compare(self, command):
        self.theirs.append(command)

    def tell_battery(self, battery, time_s):
        self.batteries.append(battery)
        self.tell(conversions.read_battery(write_battery(make, battery, time_s)))

    def _handle(self, event, done):
        result = self.controller.handle(event)
        if done:
            self._queue.append(lambda: done(result))
        elif isinstance(event, ImuSample) and result.fresh:
            self.outputs.append(result)
            shadow = self.controller.params.output.shadow
            level = self.controller.params.output.level
            self._queue.append(lambda: self._answer(result, shadow, level))

    def _answer(self, output, shadow, level):
        self.bridge.on_output(output.time_s, shadow)
        if self.link.level in ("motors", level):
            command = Command.of_rotors(self.controller_vehicle, output.time_s, output.thrusts_n)
            if self.link.level == "rates":
                command = command._replace(thrusts_n=(), rate_rad_s=output.target_rate_rad_s)
            self.bridge.on_command(command, self.now)

    def fly(self, seconds, until=None, stream=None):
        """Return the true states on the way."""
        end, first = self.now + seconds, len(self.fmu.truths)
        while self.now < end and not (until and until()):
            self.fmu.step()
            if stream:
                self.tell(stream)
            for _ in range(len(self._queue)):
                self._queue.popleft()()
            self.bridge.tick(self.now)
        return self.fmu.truths[first:]

    def control(self, on=True, stream=None):
        replies = []
        (self.bridge.take if on else self.bridge.release)(replies.append)
        self.fly(15, lambda: replies, stream)
        return replies[0]

    def request(self, action):
        return self.controller.handle(Request(action))

    def hovering(self, seconds=4.5):
        """Take control on the ground, and take off."""
        reply = self.control()
        assert reply.success, reply.message
        assert self.request("takeoff").success
        self.fly(seconds)
        return self


def crossed(kinds, cases):
    """Every link in every case. `make test` flies each link and each case, but not each pair."""
    count = max(len(kinds), len(cases))
    quick = {(kinds[-1 - i % len(kinds)], cases[-1 - i % len(cases)]) for i in range(count)}
    return [pair if pair in quick else slow(*pair) for pair in product(kinds, cases)]


def largest_tilt_deg(truths):
    return max(degrees(tilt_of(truth.orientation_wxyz)) for truth in truths)
