"""Bring the saved state in an older release's bag up to the present format."""

from __future__ import annotations

from typing import Any

import numpy as np

from quat_control.control import snapshot
from quat_control.control.checks import Unusable
from quat_control.control.stages import Delivered, Demand, Estimate, Ground, RotorState, Sample
from quat_control.control.supervision.intake import packed_at_once
from quat_control.state import Trajectory

FIRST_LAW = 1

# Format 1 held every attribute of every part. For each part: where it is now, and the names that
# are still saved. A name is `old`, which only loses its underscore, or `old:new`.
_RATE_LAW = (
    "rate disturbance _slow:slow_disturbance surprise:innovation _dt:step_s rate_share:l1 _l2 "
    "_blend:slow_share _tracked:tracked_rate _cancel _drift _longest_s:longest_step_s _target "
    "_target_accel _slope _integral"
)
_FORMAT_1 = {
    "": (
        "",
        "dropped clock_jumps _fix:next_fix _setpoint:next_setpoint _setpoint_s:next_setpoint_s "
        "_imu_trouble _silent:imu_lost _restart:starting _handed_over _output",
    ),
    "_clock": ("clock", "now stamp jumped _step:step_s _late_stamp _late_run"),
    "_senses/attitude": (
        "estimator/attitude",
        "orientation rate accel _reset_counter _source _mounting_deg _mounting known trouble "
        "estimating _given _imu:imu_wxyz _offset:heading_offset _aligned _repeating",
    ),
    "_senses/attitude/filter": (
        "estimator/attitude/filter",
        "orientation bias known trouble _rate:last_rate _unchecked_s _track:track_state "
        "_track_s:track_age_s _window",
    ),
    "_senses/attitude/_stuck": ("estimator/attitude/frozen", "turned found leaning _accel"),
    "_senses/place": (
        "estimator/navigation/fusion/observer",
        "position velocity disturbance accel",
    ),
    "_senses/ground": ("estimator/land_detector", "_rate _support _thrust _quiet_s"),
    "_modes": ("supervisor", "mode cause guided _now:now_s _entered_s _landed:touched_down"),
    "_modes/guidance": (
        "supervisor/guidance",
        "position orientation velocity accel rate _kind _elapsed_s _cruise:velocity_command fenced",
    ),
    "_modes/guidance/fence": ("supervisor/guidance/geofence", "home"),
    "_modes/_crash": ("supervisor/watch/crash_detector", "_stuck_s _worst _support"),
    "_loops": ("cascade", "leaning:joints_limited settling"),
    "_loops/attitude": ("cascade/attitude", "b0"),
    "_loops/attitude/_roll": ("cascade/attitude/roll", _RATE_LAW),
    "_loops/attitude/_pitch": ("cascade/attitude/pitch", _RATE_LAW),
    "_loops/attitude/_yaw": ("cascade/attitude/yaw", _RATE_LAW),
    "_loops/attitude/_learner": (
        "cascade/attitude/b0_estimator",
        "gain _evidence _aim _turning _dt:step_s _roll:roll_sensitivity _pitch:pitch_sensitivity",
    ),
    "_loops/attitude/_heading": (
        "cascade/attitude/heading_filter",
        "_last _offset _turned _elapsed_s",
    ),
    "_loops/attitude/_filter": (
        "cascade/attitude/gyro_filter",
        "_sections _fading _period_s _mean_s _count",
    ),
    "_loops/attitude/_delay": ("cascade/attitude/delay_line", "_history _arrived pending"),
    "_loops/airframe": ("estimator/rotors", "_model:speeds_rad_s"),
    "_loops/excitation": (
        "supervisor/excitation",
        "active fault _mode _elapsed_s _rate _heard _heard_s",
    ),
    "_loops/_blend": ("cascade/bumpless", "changed:due _last _offsets"),
}


def law_of(data: Any) -> Any:
    """Return the number of the law that saved this state."""
    return data.get("law", FIRST_LAW) if isinstance(data, dict) else FIRST_LAW


def migrated(data: Any) -> tuple[Any, bool]:
    """Return the state in today's terms, and whether it lacks parts. Or raise ValueError."""
    version = data.get("format", 1) if isinstance(data, dict) else None
    if version == snapshot.FORMAT:
        return data.get("state"), False
    if version != 1:
        raise ValueError(f"the saved state has format {version}, which this release cannot read")
    try:
        return _from_format_1(data), True
    except (LookupError, TypeError, AttributeError, Unusable) as error:
        raise ValueError("the saved state does not fit format 1") from error


def _from_format_1(old: dict[str, Any]) -> dict[str, Any]:
    new: dict[str, Any] = {}
    for old_path, (new_path, names) in _FORMAT_1.items():
        source, target = _part(old, old_path), new
        for step in filter(None, new_path.split("/")):
            target = target.setdefault(step, {})
        for old_name, _, new_name in (name.partition(":") for name in names.split()):
            if old_name in source or names is not _RATE_LAW:  # Each law has only some of those.
                target[new_name or old_name.lstrip("_")] = source[old_name]
    _add_stage_values(old, new)
    _add_navigation(old, new)
    _add_commands(old["_modes"], new["supervisor"])
    _add_trajectories(old, new)
    return new


def _add_stage_values(old: dict[str, Any], new: dict[str, Any]) -> None:
    """Work out what the stages last returned, which format 1 kept scattered over the parts."""
    attitude, place, ground, airframe = (
        {name: snapshot.decode(value) for name, value in _part(old, path).items()}
        for path in ("_senses/attitude", "_senses/place", "_senses/ground", "_loops/airframe")
    )
    gimbals = [part for name, part in airframe.items() if name.startswith("_gimbals.")]
    joints = tuple(gimbal[joint] for gimbal in gimbals for joint in ("outer", "inner"))
    landed = ground["grounded"]
    estimate = Estimate(
        Sample(now_s=old["_clock"]["now"]),
        attitude["orientation"],
        attitude["rate"],
        attitude["accel"],
        RotorState(joints_rad=joints),
        located=place["known"],
        position=place["position"],
        velocity=place["velocity"],
        ground=Ground(landed, landed, parked=landed and place["known"], moved=not landed),
    )
    delivered = Delivered(
        *(airframe[name] for name in ("speeds", "thrusts", "joints", "saturated"))
    )
    new["estimate"] = snapshot.encode(estimate)
    new["demand"] = snapshot.encode(Demand(target=snapshot.decode(old["_output"]).target_wxyz))
    new["delivered"] = snapshot.encode(delivered)
    new["estimator"].update(armed=attitude["armed"], airborne=attitude["airborne"])
    new["estimator"]["land_detector"]["verdict"] = snapshot.encode(estimate.ground)
    if gimbals:
        new["airframe"] = {"joints_rad": snapshot.encode(airframe["joints"])}
        new["estimator"]["rotors"]["joints_rad"] = snapshot.encode(joints)
        new["estimator"]["rotors"]["torque"] = snapshot.encode(airframe["accel"])


def _add_navigation(old: dict[str, Any], new: dict[str, Any]) -> None:
    """Start every filter from the one that there was."""
    place, navigation = old["_senses"]["place"], new["estimator"]["navigation"]
    position, velocity, force = place["position"], place["velocity"], place["disturbance"]
    hover, heard_s = 1.0 / place["lightness"], old["_clock"]["now"] - place["_since_fix_s"]
    navigation.update(located=place["known"], remembered=place["known"], hover=hover)
    navigation.update(position=position, velocity=velocity, disturbance=force)
    navigation["force_observer"] = {
        **dict.fromkeys(("rough", "quick", "slow", "force"), force),
        **dict.fromkeys(("calm", "shake_m_s2"), 0.0),
    }
    navigation["cross_check"] = {
        "inertial": {"velocity": velocity},
        "model": {"velocity": velocity, "offset": force},
    }
    navigation["fusion"].update(
        inertial={"position": position, "velocity": velocity, "accel": place["accel"]},
        source={"stamp": place["_stamp"], "odom_s": old["_clock"]["now"] - place["_since_odom_s"]},
        started=place["known"],
        used_s=heard_s,
        credible_s=heard_s,
        interval_s=place["fix_interval_s"],
    )


def _add_commands(modes: dict[str, Any], supervisor: dict[str, Any]) -> None:
    supervisor["guidance"]["commanded_s"] = modes["_velocity_s"]
    supervisor["streams"] = {"heard_s": modes["_command_s"], "even_changing": modes["_overruled"]}
    supervisor["manual"] = {
        "orientation": modes["orientation"],
        "thrust_n": modes["thrust_n"],
        "attitude_s": modes["_attitude_s"],
        "thrust_s": modes["_thrust_s"],
        "thrust_streamed": modes["_thrust_streamed"],
        "bidden": True,
        "lifted": True,
    }


def _add_trajectories(old: dict[str, Any], new: dict[str, Any]) -> None:
    """Pack the path that is being flown, and any that waits for the next sample."""
    if isinstance(waiting := snapshot.decode(old["_setpoint"]), Trajectory):
        new["next_setpoint"] = snapshot.encode(packed_at_once(waiting))
    path = _part(old, "_modes/guidance/_path")
    if times := snapshot.decode(path["_times"]):
        # A row held position, velocity, acceleration, whether that was given, and orientation.
        rows = np.reshape(snapshot.decode(path["_rows"]), (len(times), -1))
        block = np.column_stack((times, rows[:, :9], rows[:, 10:])).tobytes()
        new["supervisor"]["guidance"]["path"] = {
            "blocks": snapshot.encode((block,)),
            "starts_s": snapshot.encode((times[0],)),
            "end_s": times[-1],
        }


def _part(tree: dict[str, Any], path: str) -> dict[str, Any]:
    for step in filter(None, path.split("/")):
        tree = tree[step]
    return tree
