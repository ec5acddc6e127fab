"""Fly a lap and come home, with one vehicle or several at once. See docs/missions.md.

python mission.py              # the controller with no namespace
python mission.py uav1 uav2
"""

import sys
import threading

from quat_control.mission import Drone, MissionError

HEIGHT_M = 1.5
LAP_M = [(2.0, 0.0, 0.5), (2.0, 2.0, 0.5), (0.0, 2.0, 0.0)]  # From the place where it first hovers.


def fly(drone):
    drone.arm()
    drone.takeoff(HEIGHT_M)
    x, y, z = drone.position_m
    drone.go_to((x + 1.0, y, z), yaw_deg=90)
    drone.follow([(x + east, y + north, z + up) for east, north, up in LAP_M], speed_m_s=2.5)
    drone.return_home()


def run(namespace, finished):
    try:
        with Drone(namespace) as drone:
            fly(drone)
            print(f"/{namespace} is home at {drone.position_m}, {drone.mode}", flush=True)
        finished.append(namespace)
    except MissionError as error:  # A failsafe or an operator has the vehicle, or else it holds.
        print(f"error: {error}", file=sys.stderr, flush=True)


def main():
    namespaces, finished = sys.argv[1:] or [""], []
    # Each call blocks, so each vehicle has a thread. They end with the program, as on Ctrl-C.
    threads = [
        threading.Thread(target=run, args=(name, finished), daemon=True) for name in namespaces
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    return 0 if len(finished) == len(namespaces) else 1


if __name__ == "__main__":
    sys.exit(main())
