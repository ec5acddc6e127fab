"""Find a dead or weakened rotor from the IMU alone. See docs/rotor-failure.md.

A rotor that loses L newtons takes L from the thrust, and L times its arm from the torque, at once.
A gust or a load moves one of the two, or both in other proportions. All residuals are measured less
modelled, for a vehicle whose rotors are all sound, and are in newtons and newton metres.
"""

from __future__ import annotations

from collections import deque
from math import sqrt
from typing import Final

from quat_control.config import Params
from quat_control.control import faults
from quat_control.control.snapshot import Stateful
from quat_control.control.stages import Damage, Diagnosis
from quat_control.rotations.floats import ZERO, Vec3, add, clamp, norm2, toward
from quat_control.vehicle import Vehicle

# Each of two low-passes.
_QUICKEST_RAD_S: Final = 300.0
_SLOWEST_RAD_S: Final = 25.0
_ADAPTING_1_S: Final = 3.0

_MEAN_RAD_S: Final = 5.0
_BASELINE_S: Final = 20.0
_NOISE_S: Final = 0.3
_WARM_UP_S: Final = 0.3
_AFTER_BUMP_S: Final = 0.7
# Shares of the suspect's thrust.
_SUDDEN_LOSS: Final = 0.3
_GRADUAL_LOSS: Final = 0.45
_UNTRIED_LOSS: Final = 0.55
_BUMP: Final = 1.0
_DEAD: Final = 1.0 / 3.0
_SOUND: Final = 0.85
# The thrust that went missing must be about the loss that the torque shows.
_LEAST_MATCH: Final = 0.5
_MOST_MATCH: Final = 2.0
_MODEL_ERROR: Final = 0.5  # Of a sudden change in the modelled thrust or torque.
_DEVIATIONS: Final = 5.0
# In an oscillation each swing of the residual is much like the last. A failure comes out of quiet.
_UNREST_S: Final = 0.5
_ABOVE_UNREST: Final = 2.5
_IMPOSSIBLE_GAIN: Final = 0.5  # No rotor gives so much more than it is asked for.
_TRIAL_LAGS: Final = 3.0
_SHORTEST_TRIAL_S: Final = 0.06
# Only the yaw, which is slow to show, tells the two of a pair apart.
_COAXIAL_TRIAL_S: Final = 0.35
# So long a trial gives a late loop time to ring, and a trough of that must not acquit the rotor.
_COAXIAL_ACQUITTAL_S: Final = 0.15

# Shares of the trial.
_SECOND_THOUGHTS: Final = 0.2
_YAW_SHOWN: Final = 0.7

_ALIKE: Final = 0.98
_MORE_THAN_ALL: Final = 1.3
_FIRST_HEALTH: Final = 0.5
_TRACKING_S: Final = 0.08
_CLEARING_S: Final = 0.5
_SURE_S: Final = 0.4


class _Rotor:
    """Its thrust coefficient, and the thrust and torque on the body for each of its newtons."""

    def __init__(self, coefficient_n_s2: float, column: list[float]) -> None:
        self.coefficient_n_s2 = coefficient_n_s2
        self.thrust, self.roll, self.pitch, self.yaw = column


class RotorMonitor(Stateful):
    SAVED = (
        *("damage", "sent", "last_rate", "rough", "residual", "mean", "baseline", "yaw_residual"),
        *("yaw_baseline", "effort", "bandwidth_rad_s", "noise_n2", "watched_s", "quiet_until_s"),
        *("suspected_s", "sound_s", "suspect_n", "changed_suspect", "unrest_n2"),
    )

    def __init__(self, vehicle: Vehicle) -> None:
        self._mass_kg, self._inertia = vehicle.mass_kg, vehicle.inertia_kg_m2
        self._share_n = vehicle.weight_n / len(vehicle.rotors)
        self._sound: tuple[float, ...] = (1.0,) * len(vehicle.rotors)
        self._arm_m = vehicle.arm_m
        columns = vehicle.effectiveness.T.tolist()
        self._rotors = list(map(_Rotor, vehicle.thrust_coefficients_n_s2, columns))
        lag_s = max(vehicle.motors.lag_up_s, vehicle.motors.lag_down_s)
        self._trial_s = max(_TRIAL_LAGS * lag_s, _SHORTEST_TRIAL_S)
        self._twins = _twins(self._rotors)
        self._acquittal_s = 0.0
        if any(twin is not None for twin in self._twins):
            self._acquittal_s = _COAXIAL_ACQUITTAL_S
            self._trial_s = max(self._trial_s, _COAXIAL_TRIAL_S)
        self.damage: Damage | None = None
        self.sent: deque[tuple[float, ...]] = deque()
        """The modelled speeds that the link has yet to deliver."""
        self.last_rate = self.rough = self.residual = self.mean = self.baseline = ZERO
        """Each residual holds the thrust, and the roll and pitch torque."""
        self.effort = ZERO
        """The mean of what is modelled."""
        self.yaw_residual = self.yaw_baseline = self.noise_n2 = 0.0
        self.unrest_n2 = 0.0
        """The mean square of the sudden tilt residual, in newtons at a rotor."""
        self.bandwidth_rad_s = _QUICKEST_RAD_S
        self.watched_s = self.quiet_until_s = self.suspected_s = self.sound_s = 0.0
        self.changed_suspect = False
        self.suspect_n = 0.0, 0.0
        """The suspect's modelled thrust, through the same two low-passes."""

    @property
    def acted_on(self) -> Damage | None:
        damage = self.damage
        return None if damage is None or damage.diagnosis is Diagnosis.REPORTED else damage

    @property
    def faults(self) -> tuple[str, ...]:
        """A rotor is named only once its trial is over."""
        damage = self.damage
        if damage is None or self.suspected_s < self._trial_s:
            return ()
        dead = damage.health < _DEAD
        return ((faults.ROTOR_DEAD if dead else faults.ROTOR_WEAK).format(damage.rotor),)

    @property
    def health(self) -> tuple[float, ...]:
        if self.damage is None or not self.faults:
            return self._sound
        rotor, health = self.damage[:2]
        return (*self._sound[:rotor], health, *self._sound[rotor + 1 :])

    def forget(self) -> None:
        self.damage = None
        self.pause()

    def pause(self) -> None:
        """Something other than the rotors bears on the vehicle, or a sense is missing."""
        self.watched_s = self.quiet_until_s = 0.0
        self.sent.clear()
        if self.damage is not None and self.damage.diagnosis is Diagnosis.ON_TRIAL:
            self.damage = None

    def update(
        self, params: Params, speeds: tuple[float, ...], rate: Vec3, lift_m_s2: float, dt: float
    ) -> None:
        """Take in the rotors' mean modelled speeds, the rates, and the body's specific z force."""
        if self.damage is not None and self.damage.diagnosis is Diagnosis.DEAD:
            return
        sent, last_rate = self.sent, self.last_rate
        self.last_rate = rate
        sent.append(speeds)
        under_way = round(params.model.delay_s / dt)
        while len(sent) > 1 + under_way:
            sent.popleft()
        if not self.watched_s:
            self.watched_s = dt
            self.rough = self.residual = ZERO
            return
        self.watched_s += dt
        speeds = sent[0]
        modelled, residual, yaw = self._residuals(params, speeds, last_rate, rate, lift_m_s2, dt)
        k = self.bandwidth_rad_s * dt / (1.0 + self.bandwidth_rad_s * dt)
        self.rough = toward(self.rough, residual, k)
        self.residual = toward(self.residual, self.rough, k)
        if self.damage is None:
            self._watch(params, speeds, modelled, yaw, dt)
        else:
            thrusts = self._thrusts(speeds)
            rough, smooth = self.suspect_n
            rough += k * (thrusts[self.damage.rotor] - rough)
            self.suspect_n = rough, smooth + k * (rough - smooth)
            self.yaw_residual += min(_MEAN_RAD_S * dt, 1.0) * (yaw - self.yaw_residual)
            self._estimate(self.damage, dt)
            self._reconsider(thrusts)

    def _thrusts(self, speeds: tuple[float, ...]) -> list[float]:
        return [
            rotor.coefficient_n_s2 * speeds[index] * speeds[index]
            for index, rotor in enumerate(self._rotors)
        ]

    def _residuals(
        self,
        params: Params,
        speeds: tuple[float, ...],
        last: Vec3,
        rate: Vec3,
        lift_m_s2: float,
        dt: float,
    ) -> tuple[Vec3, Vec3, float]:
        """Return the modelled thrust and tilt torque, their residuals, and that of yaw."""
        thrust = roll = pitch = yaw = 0.0
        for index, rotor in enumerate(self._rotors):
            speed = speeds[index]
            f = rotor.coefficient_n_s2 * speed * speed
            thrust += f * rotor.thrust
            roll += f * rotor.roll
            pitch += f * rotor.pitch
            yaw += f * rotor.yaw
        # torque = J w' + w x J w
        jx, jy, jz = self._inertia
        x, y, z = rate
        bx, by, bz = params.model.b0_scale
        felt_roll = (jx * (x - last[0]) / dt + (jz - jy) * y * z) / bx
        felt_pitch = (jy * (y - last[1]) / dt + (jx - jz) * z * x) / by
        felt_yaw = (jz * (z - last[2]) / dt + (jy - jx) * x * y) / bz
        residual = self._mass_kg * lift_m_s2 - thrust, felt_roll - roll, felt_pitch - pitch
        return (thrust, roll, pitch), residual, felt_yaw - yaw

    def _watch(
        self, params: Params, speeds: tuple[float, ...], modelled: Vec3, yaw: float, dt: float
    ) -> None:
        """Follow the residuals of a sound vehicle, and raise the alarm."""
        warm = self.watched_s > _WARM_UP_S
        k = (
            dt * _MEAN_RAD_S / (1.0 + dt * _MEAN_RAD_S)
            if warm
            else min(3.0 * dt / self.watched_s, 1.0)
        )
        sudden = add(self.residual, self.mean, -1.0)
        self.yaw_residual += k * (yaw - self.yaw_residual)
        if sudden[0] > _BUMP * self._share_n:
            self.quiet_until_s = self.watched_s + _AFTER_BUMP_S
        tilt_n = norm2(sudden[1], sudden[2]) / self._arm_m
        if warm and self.watched_s > self.quiet_until_s:
            # Most samples are too far from any alarm to need each rotor looked at.
            if tilt_n > 0.5 * _SUDDEN_LOSS * self._share_n and sudden[0] < 0.0:
                effort = add(modelled, self.effort, -1.0)
                self._suspect_sudden(params, self._thrusts(speeds), sudden, effort)
            elif self.mean[0] < self.baseline[0] - _LEAST_MATCH * _GRADUAL_LOSS * self._share_n:
                self._suspect_gradual(params, self._thrusts(speeds))
        if self.damage is not None:
            return
        self.mean, self.effort = add(self.mean, sudden, k), toward(self.effort, modelled, k)
        k = dt / _BASELINE_S if self.watched_s > 3.0 * _WARM_UP_S else 1.0
        self.baseline = toward(self.baseline, self.mean, k)
        self.yaw_baseline += k * (self.yaw_residual - self.yaw_baseline)

        self.unrest_n2 += dt / (dt + _UNREST_S) * (tilt_n * tilt_n - self.unrest_n2)

        # Vibration slows the filters until it stands clear of the alarm. A step does not.
        jitter_n = (
            norm2(self.rough[1] - self.residual[1], self.rough[2] - self.residual[2]) / self._arm_m
        )
        noise_n = tilt_n if tilt_n < jitter_n else jitter_n
        self.noise_n2 += dt / (dt + _NOISE_S) * (noise_n * noise_n - self.noise_n2)
        noisy = _DEVIATIONS * sqrt(self.noise_n2) > _SUDDEN_LOSS * self._share_n
        bandwidth = self.bandwidth_rad_s * (
            1.0 + (-_ADAPTING_1_S if noisy else _ADAPTING_1_S) * (dt if dt < 0.1 else 0.1)
        )
        self.bandwidth_rad_s = clamp(bandwidth, _SLOWEST_RAD_S, _QUICKEST_RAD_S)

    def _suspect_sudden(
        self, params: Params, thrusts: list[float], sudden: Vec3, effort: Vec3
    ) -> None:
        rotor, loss_n = self._likeliest(sudden)
        tried = params.output.level == "motors"
        least_n = (_SUDDEN_LOSS if tried else _UNTRIED_LOSS) * max(thrusts[rotor], self._share_n)
        least_n = max(least_n, _DEVIATIONS * sqrt(self.noise_n2))
        # A wrong inertia, mass or delay leaves a share of whatever the model has just done.
        doubt_n = _MODEL_ERROR * norm2(effort[1], effort[2]) / self._arm_m
        missing_n = -sudden[0] - _MODEL_ERROR * abs(effort[0])
        least_n = max(least_n + doubt_n, _ABOVE_UNREST * sqrt(self.unrest_n2))
        if loss_n > least_n and _LEAST_MATCH * loss_n < missing_n < _MOST_MATCH * loss_n:
            self._raise(rotor, thrusts[rotor], tried)

    def _suspect_gradual(self, params: Params, thrusts: list[float]) -> None:
        """A load under one arm looks like this too, but for the rotor's missing drag in yaw."""
        drift = add(self.mean, self.baseline, -1.0)
        rotor, loss_n = self._likeliest(drift)
        if (twin := self._twins[rotor]) is not None and self._loss_by_yaw_n(rotor) < 0.0:
            rotor = twin
        by_yaw_n = self._loss_by_yaw_n(rotor)
        matched = all(
            _LEAST_MATCH * loss_n < seen_n < _MOST_MATCH * loss_n
            for seen_n in (-drift[0], by_yaw_n)
        )
        if matched and loss_n > _GRADUAL_LOSS * max(thrusts[rotor], self._share_n):
            self.mean = self.baseline
            self._raise(rotor, thrusts[rotor], params.output.level == "motors")

    def _reconsider(self, thrusts: list[float]) -> None:
        """Go over to another suspect, if the evidence that has come since points to it."""
        damage = self.damage
        if damage is None or damage.diagnosis is not Diagnosis.ON_TRIAL:
            return
        rotor, twin = damage.rotor, self._twins[damage.rotor]
        share = self.suspected_s / self._trial_s
        other, loss_n = self._likeliest(add(self.residual, self.mean, -1.0))
        if loss_n < _SUDDEN_LOSS * self._share_n or share < _SECOND_THOUGHTS:
            return
        if other not in (rotor, twin):
            if not self.changed_suspect:
                self._raise(other, thrusts[other], True)
                self.changed_suspect = True
        elif twin is not None and self._is_the_twin(rotor, loss_n, settled=share > _YAW_SHOWN):
            self._raise(twin, thrusts[twin], True)
            self.changed_suspect = True

    def _is_the_twin(self, rotor: int, loss_n: float, settled: bool) -> bool:
        """Say whether the other rotor of a coaxial pair is the one that failed.

        Then more is lost than the suspect had to give, and the drag in yaw is missing the other
        way. While the twin speeds up to take over, an error in its lag can show as either of these.
        So early in a trial it takes both, and only once. Later the yaw decides, since a loop that
        rings can still feign the first; but idling the sound rotor would leave that arm with no
        thrust at all, so too great a loss is enough where the yaw shows little.
        """
        too_much = loss_n > _MORE_THAN_ALL * self.suspect_n[1]
        by_yaw_n = self._loss_by_yaw_n(rotor)
        if settled:
            return by_yaw_n < (_SUDDEN_LOSS * self._share_n if too_much else 0.0)
        return too_much and by_yaw_n < 0.0 and not self.changed_suspect

    def _loss_by_yaw_n(self, rotor: int) -> float:
        return (self.yaw_baseline - self.yaw_residual) / (self._rotors[rotor].yaw or 1e9)

    def _likeliest(self, residual: Vec3) -> tuple[int, float]:
        """Return the rotor whose loss best explains a tilt torque, and that loss."""
        _, roll, pitch = residual
        best, most = 0, 0.0
        for index, rotor in enumerate(self._rotors):
            size = norm2(rotor.roll, rotor.pitch) + 1e-9
            along = -(roll * rotor.roll + pitch * rotor.pitch) / size
            if along > most:
                best, most = index, along
        return best, self._loss_n(best, residual)

    def _loss_n(self, rotor: int, residual: Vec3) -> float:
        """L = -torque . c / |c|^2,  where c is the rotor's tilt torque for each newton."""
        x, y = self._rotors[rotor].roll, self._rotors[rotor].pitch
        return -(residual[1] * x + residual[2] * y) / (x * x + y * y + 1e-9)

    def _raise(self, rotor: int, thrust_n: float, tried: bool) -> None:
        jx, jy, _ = self._inertia
        _, roll, pitch = self.mean
        diagnosis = Diagnosis.ON_TRIAL if tried else Diagnosis.REPORTED
        self.damage = Damage(rotor, _FIRST_HEALTH, diagnosis, (roll / jx, pitch / jy, 0.0))
        self.suspected_s = self.sound_s = 0.0
        self.suspect_n = thrust_n, thrust_n
        self.changed_suspect = False

    def _estimate(self, damage: Damage, dt: float) -> None:
        """health = 1 - loss / thrust,  followed quickly at first."""
        self.suspected_s += dt
        if (
            damage.diagnosis is Diagnosis.REPORTED
            and damage.health < _DEAD
            and self.suspected_s > _SURE_S
        ):
            return
        residual, diagnosis = add(self.residual, self.mean, -1.0), damage.diagnosis
        # Under another's rate loop our torque is a guess, but the collective thrust is ours.
        loss_n = (
            -residual[0]
            if diagnosis is Diagnosis.REPORTED
            else self._loss_n(damage.rotor, residual)
        )
        seen = 1.0 - loss_n / max(self.suspect_n[1], 0.2 * self._share_n)
        k = dt / (dt + min(0.5 * self.suspected_s + dt, _TRACKING_S))
        health = clamp(damage.health + k * (seen - damage.health), 0.0, 1.0)
        self.sound_s = self.sound_s + dt if health > _SOUND else 0.0
        on_trial = diagnosis is Diagnosis.ON_TRIAL
        if on_trial and 0.0 < self.sound_s < self._acquittal_s:
            self.suspected_s = min(self.suspected_s, self._trial_s - dt)
        if self.suspected_s >= self._trial_s:
            absurd = diagnosis is Diagnosis.WEAK and loss_n < -_IMPOSSIBLE_GAIN * self._share_n
            if absurd or self.sound_s > (0.0 if on_trial else _CLEARING_S):
                self.damage = None
                self.mean = self.baseline = self.residual
                return
            if diagnosis is not Diagnosis.REPORTED:
                diagnosis = Diagnosis.DEAD if health < _DEAD else Diagnosis.WEAK
        health = 0.0 if diagnosis is Diagnosis.DEAD else health
        self.damage = damage._replace(health=health, diagnosis=diagnosis)


def _twins(rotors: list[_Rotor]) -> list[int | None]:
    """Return for each rotor the other of its coaxial pair, if it has one."""

    def are_twins(a: _Rotor, b: _Rotor) -> bool:
        along = a.roll * b.roll + a.pitch * b.pitch
        alike = along > _ALIKE * norm2(a.roll, a.pitch) * norm2(b.roll, b.pitch)
        return alike and a.yaw * b.yaw < 0.0

    return [
        next((other for other, theirs in enumerate(rotors) if are_twins(own, theirs)), None)
        for own in rotors
    ]
