"""Ties viser's widgets to the model.

viser calls back on its own threads. Here each call becomes an action in one queue, which the
page's loop runs in order. Widgets are then filled from the model.

Numbers are typed in text boxes. viser's own number boxes drop the sign of -0.6 and the e of 2e-5,
clamp what is out of range, and never say that they are empty.
"""

from __future__ import annotations

import queue
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import viser

from quat_control.errors import InputError
from quat_control.viewer.entry import Entry, Undo, read_number
from quat_control.viewer.groups import write_exactly
from quat_control.viewer.model import Viewer
from quat_control.viewer.page import markup

Action = Callable[[], object]
_STALE = object()


@dataclass(eq=False)
class _Link:
    handle: Any
    read: Callable[[], Any]
    shown: Any = _STALE  # What `read` gave when the widget was last in step with it.
    typed: Any = _STALE  # What the user has put in the widget since.
    entry: Entry | None = None


def _copy(read: Callable[[], object], handle: Any, name: str) -> None:
    setattr(handle, name, read())


class Controls:
    def __init__(self, gui: viser.GuiApi, viewer: Viewer) -> None:
        self.gui, self.viewer = gui, viewer
        self._actions: queue.SimpleQueue[Action] = queue.SimpleQueue()
        self._links: list[_Link] = []
        self._refreshers: list[Action] = []
        self._section: object = None
        self._problem: tuple[object, str] = (None, "")

    def run_actions(self, wait_s: float) -> bool:
        """Wait for the user, run what they did, and say whether they did anything."""
        ran = False
        with suppress(queue.Empty):
            for _ in range(100):
                self._actions.get(timeout=0.0 if ran else max(wait_s, 0.0))()
                ran = True
        return ran

    def refresh(self) -> None:
        for refresher in self._refreshers:
            refresher()
        for link in self._links:
            if (value := link.read()) != link.shown:
                link.handle.value = link.shown = value
                link.typed = _STALE
                if link.entry:
                    link.entry.end(value)

    @contextmanager
    def section(self, title: str | None = None, expanded: bool = True) -> Iterator[None]:
        """A folder, which ends with the reason why the last thing done in it was refused."""
        self._section = section = object()
        with self.gui.add_folder(title, expand_by_default=expanded):
            yield
            self.html(lambda: [markup.note(self._problem[1], "error")] * self._failed(section))

    def follow(self, handles: Any, **properties: Callable[[], object]) -> None:
        """Keep properties, such as `visible`, of a widget or a list in step with the model."""
        for handle in handles if isinstance(handles, list) else [handles]:
            for name, read in properties.items():
                self._refreshers.append(partial(_copy, read, handle, name))

    def html(self, pieces: Callable[[], list[markup.Html]]) -> None:
        self.follow(self.gui.add_html(""), content=lambda: markup.block(*pieces()))

    def link(
        self,
        handle: Any,
        read: Callable[[], Any],
        write: Callable[[Any], object],
        entry: Entry | None = None,
    ) -> Any:
        """Show `read()` in a widget, and pass its edits to `write`.

        A widget is not rewritten for its own edit, which would disturb typing. It is put right
        when the user turns to something else.
        """
        link, section = _Link(handle, read, entry=entry), self._section
        self._links.append(link)

        def edit(value: Any) -> None:
            self._attempt(section, lambda: write(value), link)
            link.shown, link.typed = read(), value

        async def heard(event: Any) -> None:
            if event.client is not None:  # Not an echo of `refresh`.
                value = handle.value
                self._actions.put(lambda: edit(value))

        handle.on_update(heard)
        return handle

    def box(
        self,
        label: str,
        read: Callable[[], str],
        write: Callable[[str], object],
        hold: Callable[[], Undo],
        **looks: Any,
    ) -> Any:
        """A text box that takes effect as it is typed. A text that is refused changes nothing."""
        entry = Entry(write, hold)
        with self.form():
            return self.link(self.gui.add_text(label, "", **looks), read, entry.type, entry)

    def number(
        self,
        label: str,
        read: Callable[[], float],
        write: Callable[[float], object],
        hold: Callable[[], Undo] | None = None,
        slider: Mapping[str, Any] | None = None,
        hint: str | None = None,
    ) -> list[Any]:
        """A box for one number, and a slider beside it if its arguments are given. Return both."""
        with self.form():  # markup.STYLE puts the two on one line.
            handles: list[Any] = [self.gui.add_text(label, "", hint=hint)]
            self._link_number(handles[0], read, write, hold)
            if slider:
                track = self.gui.add_slider("", initial_value=slider["min"], **slider)
                handles.append(self.link(track, read, write))
        return handles

    def number_setting(
        self,
        label: str,
        name: str,
        read: Callable[[], float] | None = None,
        **looks: Any,
    ) -> list[Any]:
        """`read` gives the value in force, where a flag may have set another than the setting's."""
        read = read or (lambda: getattr(self.viewer.settings, name))
        return self.number(label, read, partial(self._change, label, name), **looks)

    def vector_setting(self, label: str, name: str, hint: str) -> list[Any]:
        """Three boxes on one line."""

        def read(place: int) -> float:
            return float(getattr(self.viewer.settings, name)[place])

        def write(place: int, value: float) -> None:
            self._change(label, name, [value if i == place else read(i) for i in range(3)])

        with self.form():
            self.gui.add_html(markup.THREE_IN_A_ROW)
            boxes = [self.gui.add_text(text, "", hint=hint) for text in (label, "", "")]
            for place, box in enumerate(boxes):
                self._link_number(box, partial(read, place), partial(write, place), label=label)
        return boxes

    def _link_number(
        self,
        box: Any,
        read: Callable[[], float],
        write: Callable[[float], object],
        hold: Callable[[], Undo] | None = None,
        label: str = "",
    ) -> None:
        def take(text: str) -> None:
            try:
                write(read_number(label or box.label, text))
            except InputError as error:
                raise InputError(f"{error}. It stays at {write_exactly([read()])}") from None

        entry = Entry(take, hold or (lambda: partial(write, read())))
        self.link(box, lambda: write_exactly([read()]), entry.type, entry)

    def _change(self, label: str, name: str, value: Any) -> None:
        """Change a setting, or refuse the value by the name that the page gives it."""
        spec = next(spec for key, spec, _ in self.viewer.settings.entries() if key == name)
        whole = isinstance(value, float) and abs(value) < 1e15 and value.is_integer()
        self.viewer.change(**{name: spec.check(label, int(value) if whole else value)})

    def setting(self, handle: Any, name: str) -> Any:
        viewer = self.viewer
        return self.link(
            handle, lambda: getattr(viewer.settings, name), lambda x: viewer.change(**{name: x})
        )

    def choice(self, label: str, name: str, words: Mapping[str, str], hint: str = "") -> Any:
        """A drop-down list for a setting. `words` gives the text of each value."""
        viewer, values = self.viewer, {text: value for value, text in words.items()}
        return self.link(
            self.gui.add_dropdown(label, list(values), hint=hint or None),
            lambda: words[getattr(viewer.settings, name)],
            lambda text: viewer.change(**{name: values[text]}),
        )

    def button(self, label: str, action: Action, **looks: Any) -> Any:
        handle = self.gui.add_button(label, **looks)
        handle.on_click(self.callback(lambda _: action()))
        return handle

    def buttons(self, label: str, actions: Mapping[str, Action], hint: str = "") -> Any:
        handle = self.gui.add_button_group(label, list(actions), hint=hint or None)
        handle.on_click(self.callback(lambda word: actions[word](), lambda _: handle.value))
        return handle

    @contextmanager
    def form(self, action: Action = lambda: None) -> Iterator[None]:
        """Fields in which Enter runs an action."""
        with self.gui.add_form(None) as form:
            yield
        form.on_submit(self.callback(lambda _: action()))

    def callback(
        self, action: Callable[[Any], object], take: Callable[[Any], Any] = lambda event: event
    ) -> Callable[[Any], Any]:
        """Return a viser callback that queues `action(take(event))`."""
        section = self._section

        async def heard(event: Any) -> None:
            value = take(event)
            self._actions.put(lambda: self._attempt(section, lambda: action(value)))

        return heard

    def _failed(self, section: object) -> bool:
        return self._problem[0] is section

    def _attempt(self, section: object, action: Action, edited: _Link | None = None) -> None:
        self._problem = (None, "")
        try:
            action()
        except InputError as error:
            self._problem = (section, str(error))
            if edited is None:
                return  # What was typed stays, to be mended.
        for link in self._links:
            if link is not edited and link.typed is not _STALE and link.typed == link.handle.value:
                link.shown = _STALE
