"""An ESC driver for `drone.launch.py link:=topics`. Put your hardware into `write_pulses`.

    python esc_driver.py --ros-args -p vehicle:=mine.yaml

The ESCs need a timeout of their own as well: a process that is killed cannot stop them.
"""

import signal
import time

import rclpy
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import BatteryState, JointState

from quat_control.links.throttle import SupplyVoltage
from quat_control.vehicle import load_vehicle

STOP_US, FULL_US = 1000, 2000  # The ESC's range.
IDLE_COMMAND = 0.1  # Which gives min_speed_rad_s, if the vehicle file has no thrust_curve.
TIMEOUT_S = 0.1


def write_pulses(widths_us):
    """In the vehicle file's order. For the x500: front right, rear left, front left, rear right."""
    print(*widths_us, flush=True)


def pulse_us(motors, speed_rad_s, voltage_v):
    if not speed_rad_s > 0.0:  # Negated, so that NaN stops the motor too.
        return STOP_US
    idle, full = IDLE_COMMAND, 1.0
    if curve := motors.thrust_curve:
        idle, full = curve.command_for(motors.min_speed_rad_s), curve.full_command
    command = idle + motors.signal_for(speed_rad_s, voltage_v) * (full - idle)
    return round(STOP_US + command * (FULL_US - STOP_US))


def main():
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    for number in signal.SIGINT, signal.SIGTERM:  # A script's background job ignores SIGINT.
        signal.signal(number, signal.default_int_handler)
    node, heard_s = rclpy.create_node("esc_driver"), 0.0
    vehicle = load_vehicle(node.declare_parameter("vehicle", "x500").value)
    motors, count, supply = vehicle.motors, len(vehicle.rotors), SupplyVoltage(vehicle.motors)
    names, stopped = [f"rotor_{index}" for index in range(count)], [STOP_US] * count

    def on_thrusters(msg):
        nonlocal heard_s
        heard_s, speeds = time.monotonic(), dict(zip(msg.name, msg.velocity, strict=False))
        if all(name in speeds for name in names) and f"rotor_{count}" not in speeds:
            write_pulses([pulse_us(motors, speeds[name], supply.voltage_v) for name in names])
        else:
            node.get_logger().error(f"thrusters is not for {count} rotors: set vehicle", once=True)
            write_pulses(stopped)

    def on_battery(msg):
        supply.update(time.monotonic(), msg.voltage)
        if supply.problem:
            node.get_logger().warning(supply.problem, once=True)

    newest = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
    node.create_subscription(JointState, "thrusters", on_thrusters, newest)
    node.create_subscription(BatteryState, "battery", on_battery, newest)
    try:
        while True:
            rclpy.spin_once(node, timeout_sec=0.02)
            if time.monotonic() - heard_s > TIMEOUT_S:
                write_pulses(stopped)
    except KeyboardInterrupt:
        pass
    finally:
        write_pulses(stopped)
        rclpy.try_shutdown()


if __name__ == "__main__":
    main()
