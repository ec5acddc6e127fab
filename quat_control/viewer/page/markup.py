"""The page's pieces of HTML. Every function takes plain text, and escapes it."""

from __future__ import annotations

import html
from collections.abc import Iterable, Sequence

from quat_control.viewer.groups import write_group

_MAX_CHARACTERS = 600
_ROW_CHARACTERS, _FONT_PX = 36, 12.0  # What fits across the readouts, at this size.

# navigator.clipboard exists only on localhost and over HTTPS.
_COPY = (
    "const t=document.createElement('textarea');t.value=this.dataset.text;"
    "document.body.append(t);t.select();document.execCommand('copy');t.remove();"
    "this.textContent='copied';setTimeout(()=>this.textContent='copy',1000)"
)

STYLE = """<style>
.qc { font-size: 12.5px; line-height: 1.45; padding: 0 10px 7px; overflow-wrap: anywhere }
.qc p { margin: 0 0 6px }
.qc code, .qc .numbers { font-family: ui-monospace, "DejaVu Sans Mono", monospace }
.qc code { font-size: 11.5px; background: #f1f3f5; border-radius: 3px; padding: 0 3px }
.qc .title { display: flex; justify-content: space-between; font-weight: 600; margin-top: 2px }
.qc .title button { all: unset; cursor: pointer; color: #1971c2; font-weight: 400; flex: none }
.qc .title button:focus-visible { outline: 1px solid }
.qc .numbers { display: grid; gap: 0 6px; text-align: right; background: #f5f7f9;
  border-radius: 4px; padding: 3px 8px; white-space: nowrap }
.qc .numbers i { font: 11px Inter, sans-serif; color: #6c757d }
.qc .facts { display: grid; grid-template-columns: 88px 1fr; gap: 2px 8px;
  font-variant-numeric: tabular-nums }
.qc .facts i { font-style: normal; color: #6c757d }
.qc .note { border-radius: 4px; padding: 4px 8px; margin-bottom: 3px; background: #f1f3f5 }
.qc .error { background: #fff0f0; color: #c92a2a }
.qc .warning { background: #fff6dd; color: #8a5a00 }
.qc .light { margin-right: 14px; white-space: nowrap }
.qc .light::before { content: ""; display: inline-block; width: 10px; height: 10px;
  border-radius: 50%; margin-right: 6px; background: #ced4da }
.qc .light.green::before { background: #2fb344 }
.qc .light.amber::before { background: #f59f00 }
.qc .light.red { color: #c92a2a; font-weight: 600 }
.qc .light.red::before { background: #f03e3e; box-shadow: 0 0 5px #f03e3e }
/* A slider's own box is hidden, and the slider shares a line with the text box before it. */
.mantine-Slider-root + .mantine-NumberInput-root { display: none }
form:has(.mantine-Slider-root) { display: grid }
form:has(.mantine-Slider-root) > div { grid-area: 1 / 1 }
form:has(.mantine-Slider-root) .mantine-TextInput-root { width: 4.6rem; margin-left: auto }
form > div:has(.mantine-Slider-root) { margin-right: 5.2rem }
form:has(.qc-three) { display: grid; pointer-events: none }
form:has(.qc-three) > div { grid-area: 1 / 1 }
form:has(.qc-three) .mantine-TextInput-root { width: 32%; pointer-events: auto }
form:has(.qc-three) > div:nth-of-type(3) .mantine-TextInput-root { margin-left: 34% }
form:has(.qc-three) > div:nth-of-type(4) .mantine-TextInput-root { margin-left: 68% }
textarea.mantine-Textarea-input { font-family: ui-monospace, "DejaVu Sans Mono", monospace }
</style>"""
THREE_IN_A_ROW = '<i class="qc-three"></i>'
"""First in a form, it puts the three text boxes that follow on one line."""


class Html(str):
    """Text that is already markup."""


def escape(text: object) -> Html:
    if isinstance(text, Html):
        return text
    plain = printable(str(text))
    if len(plain) > _MAX_CHARACTERS:
        plain = plain[: _MAX_CHARACTERS // 2] + " ... " + plain[-_MAX_CHARACTERS // 2 :]
    return Html(html.escape(plain))


def printable(text: str) -> str:
    """A file's name may hold bytes that are not UTF-8, which could not be sent."""
    return text.encode(errors="replace").decode()


def block(*pieces: str) -> str:
    """The content of one widget. viser cannot send a subclass of str."""
    content = "".join(map(escape, pieces))
    return f'<div class="qc">{content}</div>' if content else ""


def note(text: str, kind: str = "") -> Html:
    """`kind` is 'error', 'warning' or nothing."""
    return Html(f'<div class="note {kind}">{escape(text)}</div>' if text else "")


def light(text: str, colour: str = "") -> Html:
    return Html(f'<span class="light {colour}">{escape(text)}</span>')


def facts(rows: Iterable[tuple[str, object]]) -> Html:
    """A list of names and values. Empty values are left out."""
    cells = "".join(
        f'<i>{escape(name)}</i><span data-fact="{escape(name)}">{escape(value)}</span>'
        for name, value in rows
        if value not in ("", None)
    )
    return Html(f'<div class="facts">{cells}</div>')


def numbers(
    key: str, title: str, values: Sequence[float], decimals: int, names: Sequence[str] = ()
) -> Html:
    """A group of numbers under a title, with a button that copies them all."""
    width = decimals + 5  # With a sign, two digits, the point and a space.
    columns = min(len(values), 3 if len(values) == 6 else 4, _ROW_CHARACTERS // width)
    if len(values) == 9:  # A matrix keeps its shape, in smaller type.
        columns = 3
    elif (len(values), columns) == (4, 3):
        columns = 2
    font_px = _FONT_PX * min(_ROW_CHARACTERS / (columns * (width - 1)), 1.0)
    cells = []
    for start in range(0, len(values), columns):  # Each row of numbers stands under its names.
        row = slice(start, start + columns)
        if labels := names[row]:
            cells += [f"<i>{escape(name)}</i>" for name in labels]
            cells += ["<i></i>"] * (columns - len(labels))
        cells += [f"<span>{round(v, decimals) + 0.0:.{decimals}f}</span>" for v in values[row]]
    return Html(
        f'<div data-group="{key}"><div class="title">{escape(title)}<button onclick="{_COPY}" '
        f'data-text="{escape(write_group(values, decimals))}">copy</button></div>'
        f'<div class="numbers" style="grid-template-columns: repeat({columns}, 1fr); '
        f'font-size: {font_px:.1f}px">'
        f"{''.join(cells)}</div></div>"
    )
