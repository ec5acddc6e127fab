"""The answer to the last command. A command on a topic has no other way to get one."""

from __future__ import annotations

from quat_control.state import (
    AttitudeSetpoint,
    PackedTrajectory,
    PoseSetpoint,
    RatesSetpoint,
    Reply,
    Trajectory,
    VelocitySetpoint,
)


class Answers:
    """Nothing that is flown depends on it, so it is not saved."""

    def __init__(self) -> None:
        self.count = 0
        self.command = ""
        """The name of its service or topic."""
        self.accepted = True
        self.text = ""

    def to_request(self, service: str, reply: Reply) -> Reply:
        self._note(service, reply.success, reply.message)
        return reply

    def to_message(self, topic: str, refusal: str) -> None:
        self._note(topic, not refusal, refusal or "accepted")

    def to_setpoint(self, setpoint: object, refusal: str) -> None:
        self.to_message(_topic_of(setpoint), refusal)

    def _note(self, command: str, accepted: bool, text: str) -> None:
        self.count += 1
        self.command = command
        self.accepted = accepted
        self.text = text


def _topic_of(setpoint: object) -> str:
    if isinstance(setpoint, AttitudeSetpoint):
        return "command_thrust" if setpoint.orientation_wxyz is None else "command_attitude"
    if isinstance(setpoint, RatesSetpoint):
        return "command_rates"
    if isinstance(setpoint, PoseSetpoint):
        return "command_pose"
    if isinstance(setpoint, VelocitySetpoint):
        return "command_velocity"
    return "command_trajectory" if isinstance(setpoint, Trajectory | PackedTrajectory) else ""
