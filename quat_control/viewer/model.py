"""All that the page shows and does, with no page. One thread uses it."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from quat_control import rotations as rot
from quat_control.errors import InputError
from quat_control.logs.options import LogOptions
from quat_control.rotations.floats import Vec3
from quat_control.rotations.forms import Form
from quat_control.vehicle import Vehicle
from quat_control.viewer import meshes
from quat_control.viewer.bodies import Part
from quat_control.viewer.converter import Converter, kind_of
from quat_control.viewer.explorer import Animation, Explorer
from quat_control.viewer.groups import normalising, read_group, write_group
from quat_control.viewer.live import Live
from quat_control.viewer.player import Player
from quat_control.viewer.recording import Frame, Recording
from quat_control.viewer.settings import SettingsFile, ViewerSettings

FRAME_S = 1.0 / 60.0
_LIVE_FRAME_S = 1.0 / 30.0
_IDLE_S = 0.2
_SAVE_AFTER_S = 0.5


class Viewer:
    def __init__(
        self,
        file: SettingsFile,
        vehicle: Vehicle,
        live: Live | None = None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.file, self.settings, self.clock = file, file.stored, clock
        self._vehicle, self.live = vehicle, live or Live()
        self.live.port, self.live.timeout_s = self.settings.listen_port, self.settings.timeout_s
        self.explorer = Explorer(self.settings.order)
        self.converter = Converter(self.settings)
        self.animation: Animation | None = None
        self._motion = Animation(self.explorer)  # It outlasts a stop, to carry on the same way.
        self.recording: Recording | None = None
        self.player = Player(())
        self.refusal = ""
        """Why the last load failed, if the recording before it has been put back."""
        self._fallback: tuple[Recording, Player] | None = None  # Until a new one has been read.
        self.frame: Frame | None = None
        """The recording's frame, for as long as the attitude is that frame's."""
        self.mesh: Part | None = None
        """The user's own, which takes the place of the body in the settings."""
        self.mesh_note = ""
        self._fresh = False  # Whether a new recording's first frame is still to be shown.
        self._ticked_s = self._changed_s = clock()
        if name := self.settings.mesh:
            try:
                self.show_mesh(name, meshes.read_mesh_file(name, file.mesh_path))
            except (InputError, OSError) as error:
                self.mesh_note = f"the last mesh cannot be drawn: {error}"

    @property
    def vehicle(self) -> Vehicle:
        flown = None if self.recording is None or self.live.serving else self.recording.vehicle
        return flown or self._vehicle

    @property
    def lock(self) -> str:
        """Why there is no manual input, or nothing."""
        return "serving" if self.live.serving else "playing" if self.player.playing else ""

    @property
    def vector_seen(self) -> tuple[Vec3, Vec3]:
        """The user's vector in the world's axes, and in the body's."""
        v, q = self.settings.vector_value, self.explorer.q
        tied_to_body = self.settings.vector_frame == "body"
        return (rot.rotate(q, v), v) if tied_to_body else (v, rot.unrotate(q, v))

    def change(self, **values: Any) -> None:
        """Change settings, by name."""
        self._take(self.settings.updated(values))
        if "listen_port" in values and not self.live.serving:
            self.live.port = self.settings.listen_port
        if "timeout_s" in values:
            self.live.timeout_s = self.settings.timeout_s

    def reset_settings(self) -> None:
        self.file.reset()
        self.change(keep="rotation")
        self.choose_body(ViewerSettings().body)
        self.change(**ViewerSettings().values())

    def show_mesh(self, name: str, mesh: Part) -> None:
        self.mesh, self.mesh_note = mesh, meshes.describe(name)

    def open_mesh(self, name: str, data: bytes) -> None:
        """Draw a mesh, in later runs too."""
        self.show_mesh(name, meshes.read_mesh(name, data))
        try:
            self.file.keep_mesh(data)
        except OSError as error:
            self.mesh_note += f"; no copy could be kept for the next run: {error.strerror}"
        else:
            self.change(mesh=name)
            self.file.save(self.settings)

    def choose_body(self, body: str) -> None:
        self.change(body=body, mesh="")
        self.mesh, self.mesh_note = None, ""
        self.file.save(self.settings)
        self.file.keep_mesh(None)

    def by_hand(self) -> Explorer:
        """Return the attitude for the user to change, unless something else drives it."""
        if self.lock:
            raise InputError(f"manual input is locked while {self.lock}")
        self.frame = None
        return self.explorer

    def group_text(self, form: Form) -> str:
        """Return the attitude as a box shows it, rounded."""
        values = self.explorer.angles if form.order else form.write(self.explorer.q)
        return write_group(values, self.settings.decimals)

    def type_group(self, form: Form, text: str) -> None:
        notes: list[str] = []
        explorer, values = self.by_hand(), read_group(form, text, notes.append)
        if form.order:
            explorer.set_angles(values)
        else:
            explorer.set_quaternion(form.read(values, self.settings.tolerance))
        notes += [normalising(values)] if form.is_quaternion else explorer.notes.values()
        explorer.notes = {kind_of(form): "; ".join(filter(None, notes))}

    def repair(self, form: Form, text: str) -> None:
        """Take the rotation nearest to a typed matrix. The one shown is exact, but for rounding."""
        explorer, values = self.by_hand(), read_group(form, text)
        if values != read_group(form, self.group_text(form)):
            explorer.set_quaternion(form.read(values, repair=True))

    def swap_forms(self) -> None:
        """Make the converter's result its input."""
        q, old = self.converter.rotation(), self.settings
        self.change(from_form=old.to_form, from_order=old.to_order, unit=old.to_unit)
        self.change(to_form=old.from_form, to_order=old.from_order, to_unit=old.unit)
        self.converter.put(q)

    def animate(self, on: bool) -> None:
        if on:
            self.by_hand()
        self.animation = self._motion if on else None
        self._ticked_s = self.clock()

    def load(
        self, path: str, topic: str | None = None, options: LogOptions | None = None
    ) -> Recording:
        """Start to read a recording. If that fails, the one before it is put back."""
        self._settle_load()
        self.player.pause()
        if self.recording and self._fallback is None:
            self._fallback = self.recording, self.player
        elif self.recording is not None:
            self.recording.close()
        self.recording, self.refusal = Recording(path, topic, options), ""
        self.player, self.frame, self._fresh = Player(self.recording.times), None, True
        return self.recording

    def play(self) -> None:
        self._take_player().play(self.clock())
        self._show_frame()

    def stop(self) -> None:
        self._take_player().stop()
        self._show_frame()

    def seek(self, index: int) -> None:
        self._take_player().seek(index)
        self._show_frame()

    def serve(self) -> None:
        self.live.start()
        self.player.pause()
        self.animation = self.frame = None

    def tick(self) -> float:
        """Move on to the present. Return the seconds until the next call is wanted."""
        now_s, settings = self.clock(), self.settings
        dt_s, self._ticked_s = now_s - self._ticked_s, now_s
        if now_s - self._changed_s >= _SAVE_AFTER_S:
            self.file.save(settings)
        self._settle_load()
        if status := self.live.poll():
            if status.orientation_wxyz:
                self.explorer.set_quaternion(status.orientation_wxyz)
            return _LIVE_FRAME_S
        if self._fresh and self.recording:
            self._take_player()
            self._show_frame()
        if self.player.playing and self.recording:
            periods = {"rate": 1.0 / settings.rate_hz, "delay": settings.delay_ms / 1000.0}
            self.player.set_period(periods.get(settings.pace), now_s)
            self.player.advance(now_s, self.recording.loading)
            self._show_frame()
            least_s = 0.0 if self.player.period_s else FRAME_S
            return min(max(self.player.due_s - now_s, least_s), 2.0 * FRAME_S)
        if self.animation:
            self.animation.step(dt_s, settings.speeds, settings.motion == "bouncing")
            return FRAME_S
        return _IDLE_S

    def close(self) -> None:
        self.live.stop()
        if self.recording is not None:
            self.recording.close()
        if self._fallback:
            self._fallback[0].close()
        self.file.save(self.settings)

    def _settle_load(self) -> None:
        if self._fallback is None or self.recording is None or self.recording.loading:
            return
        if self.recording.failed:
            self.refusal, self._fresh = self.recording.error, True
            self.recording, self.player = self._fallback
            self.frame = None
        else:
            self._fallback[0].close()
        self._fallback = None

    def _take(self, settings: ViewerSettings) -> None:
        if settings.order != self.explorer.order:
            keep_angles = settings.keep == "angles" and not self.lock
            (self.by_hand() if keep_angles else self.explorer).set_order(
                settings.order, keep_angles
            )
        self.converter.configure(settings)
        self.settings, self._changed_s = settings, self.clock()

    def _take_player(self) -> Player:
        if self.live.serving:
            raise InputError("stop the live source first")
        if not self.recording:
            raise InputError("load a recording first")
        self.animation, self._fresh = None, False
        return self.player

    def _show_frame(self) -> None:
        assert self.recording
        self.frame = self.recording[self.player.index]
        self.explorer.set_quaternion(self.frame.orientation_wxyz)
