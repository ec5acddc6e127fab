"""An ESC driver for `drone.launch.py link:=topics`. Put your hardware into `write_pulses`.

The ESCs need a timeout of their own as well: a process that is killed cannot stop them.
"""

import signal
import time

import rclpy
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import JointState

ROTORS = 4  # As many as the vehicle file lists.
IDLE_RAD_S, FULL_RAD_S = 150.0, 1000.0  # min_speed_rad_s and max_speed_rad_s of the vehicle file.
STOP_US, IDLE_US, FULL_US = 1000, 1100, 2000
TIMEOUT_S = 0.1
STOPPED = [STOP_US] * ROTORS
NAMES = [f"rotor_{index}" for index in range(ROTORS)]


def write_pulses(widths_us):
    """In the vehicle file's order. For the x500: front right, rear left, front left, rear right."""
    print(*widths_us, flush=True)


def pulse_us(speed_rad_s):
    if not speed_rad_s > 0.0:  # Negated, so that NaN stops the motor too.
        return STOP_US
    share = min(max((speed_rad_s - IDLE_RAD_S) / (FULL_RAD_S - IDLE_RAD_S), 0.0), 1.0)
    return round(IDLE_US + share * (FULL_US - IDLE_US))


def main():
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    for number in signal.SIGINT, signal.SIGTERM:  # A script's background job ignores SIGINT.
        signal.signal(number, signal.default_int_handler)
    node, heard_s = rclpy.create_node("esc_driver"), 0.0

    def on_thrusters(msg):
        nonlocal heard_s
        heard_s, speeds = time.monotonic(), dict(zip(msg.name, msg.velocity, strict=False))
        if all(name in speeds for name in NAMES) and f"rotor_{ROTORS}" not in speeds:
            write_pulses([pulse_us(speeds[name]) for name in NAMES])
        else:
            node.get_logger().error(f"thrusters is not for {ROTORS} rotors: see ROTORS", once=True)
            write_pulses(STOPPED)

    newest = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
    node.create_subscription(JointState, "thrusters", on_thrusters, newest)
    try:
        while True:
            rclpy.spin_once(node, timeout_sec=0.02)
            if time.monotonic() - heard_s > TIMEOUT_S:
                write_pulses(STOPPED)
    except KeyboardInterrupt:
        pass
    finally:
        write_pulses(STOPPED)
        rclpy.try_shutdown()


if __name__ == "__main__":
    main()
