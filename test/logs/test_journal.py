import json
from typing import get_args

import numpy as np
import pytest
from support.bags import drive, new_dispatcher, script

from quat_control import state
from quat_control.errors import InputError
from quat_control.logs.journal import KINDS, JournalWriter, Keyframe, follow, parse_chunk


def chunks_of(events, size=10):
    dispatcher = new_dispatcher()
    journal = JournalWriter(dispatcher)
    chunks = []
    for start in range(0, len(events), size):
        drive(dispatcher, events[start : start + size], journal)
        chunks.append(journal.flush())
    return chunks


def test_every_kind_of_event_has_a_stored_name_and_is_in_the_script():
    assert set(KINDS.values()) == set(get_args(state.Event)) == set(map(type, script(1.0)))


def test_events_come_back_in_order_with_the_same_bits():
    events, warnings = script(), []
    keyframe, *read = follow(chunks_of(events), warnings.append)
    assert isinstance(keyframe, Keyframe)
    assert repr(read) == repr(events)  # Unlike ==, this holds NaN equal and tells types apart.
    assert not warnings


def test_a_keyframe_comes_first_and_then_every_two_seconds():
    chunks = [parse_chunk(text) for text in chunks_of(script(7.0))]
    starts = [chunk.events[-1].time_s for chunk in chunks if chunk.keyframe]
    assert chunks[0].keyframe
    assert np.diff(starts) == pytest.approx([2.0] * 3, abs=0.2)


def test_restart_drops_what_waits_and_numbers_the_gap():
    dispatcher, events = new_dispatcher(), script(1.0)
    journal = JournalWriter(dispatcher)
    assert journal.flush() is None
    drive(dispatcher, events[:20], journal)
    journal.restart()
    drive(dispatcher, events[20:23], journal)
    chunk = parse_chunk(journal.flush())
    assert (chunk.first, chunk.events) == (21, events[20:23])
    assert chunk.keyframe.mode != "disarmed"


@pytest.mark.parametrize("damage", [[], ['{"quat_control_journal":1,"first":50,"eve'], ["[]"]])
def test_a_lost_or_damaged_chunk_is_bridged_at_the_next_keyframe(damage):
    events, warnings = script(), []
    chunks = chunks_of(events)
    chunks[5:6] = damage
    read = list(follow(chunks, warnings.append))
    assert [index for index, entry in enumerate(read) if isinstance(entry, Keyframe)] == [0, 51]
    assert 300 < len(read[52:]) < len(events) - 60
    assert repr(read[52:]) == repr(events[-len(read[52:]) :])
    assert "breaks off 1 time" in warnings[0]


def test_fields_and_kinds_of_other_releases_are_tolerated():
    rows = [["fix", 1.0, [1, 2, 3]], ["silence", 0.5, "added later"], ["hologram", 1]]
    chunk = parse_chunk(json.dumps({"quat_control_journal": 1, "first": 0, "events": rows}))
    assert chunk.events == [state.Fix(1.0, (1.0, 2.0, 3.0)), state.ImuSilence(0.5), None]


@pytest.mark.parametrize("row", [["fix", 1.0], ["fix", "soon", [1, 2, 3]], ["fix", 1, [1, 2]], []])
def test_a_malformed_event_marks_its_chunk_as_damaged(row):
    assert parse_chunk(json.dumps({"quat_control_journal": 1, "first": 0, "events": [row]})) is None


def test_a_newer_format_is_refused():
    with pytest.raises(InputError, match="format 2"):
        parse_chunk('{"quat_control_journal":2}')


def test_numpy_values_are_written_as_numbers():
    journal = JournalWriter(new_dispatcher())
    journal(state.Fix(np.float32(0.5), np.arange(3.0)), None)
    assert parse_chunk(journal.flush()).events == [state.Fix(0.5, (0.0, 1.0, 2.0))]
