"""Each finding is made for a simulated flight with its fault, and for none without."""

import dataclasses
import re

import pytest
from support.traced import ASIDE, UNSOFTENED, fly, hover

from quat_control.analysis.findings import verdict
from quat_control.analysis.remedies import remedy
from quat_control.control import faults
from quat_control.sim.scenario.scenario import load_scenario
from quat_control.state import Fix, ImuSample
from quat_control.vehicle import load_vehicle

UNWATCHED = {
    **UNSOFTENED,
    "safety.astray_time_s": 0,
    "safety.warn_hover_thrust": 2,
    "safety.max_hover_thrust": 2,
}


def only(trace, kind):
    (finding,) = verdict(trace).findings
    assert finding.kind == kind
    return finding


@pytest.mark.parametrize("scenario", ["hover", "step", "upset", "excite", "tilt-hover"])
def test_a_clean_flight_says_so(scenario):
    result = verdict(fly(scenario))
    assert result.findings == [] and result.good and "clean" in result.headline


def test_gusts_and_uneven_stamps_are_no_fault():
    trace = hover({"wind_m_s": [6, 0, 0], "gust_m_s": 2}, plant={"imu.jitter": 0.45})
    assert verdict(trace).findings == []


def test_no_setting_is_offered_until_the_simulator_has_been_asked():
    finding = verdict(hover(plant={"inertia_scale": 0.2}, seconds=3)).findings[0]
    assert finding.kind == "oscillation" and "the gains were softened" in finding.evidence
    assert "unknown" in finding.advice and not finding.settings and not finding.checked


def test_the_multisine_of_excite_is_no_oscillation():
    vehicle = dataclasses.replace(load_vehicle("hexa"), mass_kg=3.0)
    trace = fly("excite", plant={"inertia_scale": 1.5}, vehicle=vehicle)
    assert verdict(trace).findings == []


@pytest.mark.parametrize("told", [True, False])
@pytest.mark.parametrize(
    ("disturb", "kind", "words"),
    [
        ({"weak_rotor": 2, "rotor_health": 0.8}, "weak motor", "Rotor 2 seems 20% weak"),
        # 0.05 / 1.05 of an arm of 246 mm is 11.7 mm.
        (
            {"payload_share": 0.05, "payload_offset_arms": [1, -0.5, 0]},
            "centre of mass",
            "12 mm forward and 6 mm right",
        ),
        ({"torque_rad_s2": [0, 0, 1]}, "twist", "to the left"),
        ({"payload_share": 0.25}, "mass", "25% heavier"),
    ],
)
def test_a_standing_load_is_named_and_sized(disturb, kind, words, told):
    assert words in only(hover(disturb, told=told), kind).title


@pytest.mark.parametrize(
    ("vehicle", "disturb", "kind", "words"),
    [
        ("hexa", {"weak_rotor": 4, "rotor_health": 0.8}, "weak motor", "Rotor 4 seems 20% weak"),
        ("octo", {"weak_rotor": 7, "rotor_health": 0.7}, "weak motor", "Rotor 7 seems 30% weak"),
        ("x8", {"weak_rotor": 5, "rotor_health": 0.7}, "weak motor", "Rotor 5 seems 30% weak"),
        # 0.06 / 1.06 of an arm of 300 mm is 17 mm, straight toward a rotor.
        (
            "hexa",
            {"payload_share": 0.06, "payload_offset_arms": [0, 1, 0]},
            "centre of mass",
            "17 mm left",
        ),
        ("x8", {"torque_rad_s2": [0, 0, -0.7]}, "twist", "to the right"),
    ],
)
def test_a_standing_load_on_many_rotors(vehicle, disturb, kind, words):
    assert words in only(hover(disturb, vehicle=vehicle), kind).title


def test_no_rotor_of_many_is_blamed_without_their_layout():
    only(hover({"weak_rotor": 1, "rotor_health": 0.8}, vehicle="hexa", told=False), "uneven motors")


def test_coaxial_pairs_are_not_uneven():
    trace = hover(vehicle="x8", seconds=6)
    assert verdict(trace).good
    assert trace.totals.mean_thrust_n == pytest.approx(load_vehicle("x8").weight_n / 8, rel=0.03)


def test_a_light_vehicle_is_given_its_mass():
    finding = only(hover(plant={"mass_scale": 0.8}), "mass")
    assert float(re.search("mass_kg: (.*?)`", finding.advice)[1]) == pytest.approx(1.6, abs=0.02)


def test_an_overloaded_vehicle_saturates_and_sinks():
    sinking, saturated = verdict(hover(plant={"mass_scale": 1.74}, params=UNWATCHED)).findings
    assert "from its target" in sinking.title and "take off weight" in saturated.advice


def test_a_landing_for_want_of_thrust_says_so():
    found = verdict(hover(plant={"mass_scale": 1.72}, seconds=11)).findings
    (landing,) = [f for f in found if f.title == f"Forced landing: {faults.THRUST_GONE}"]
    assert "take off weight" in landing.advice


def test_a_frozen_pose_is_the_cause_of_its_failsafe():
    (finding,) = [f for f in verdict(fly("frozen-pose")).findings if f.kind == "fault"]
    assert finding.title == "Failsafe: the fix is frozen" and "fall silent" in finding.advice
    assert "From 5.7 s" in finding.evidence and "no position from 6.0 s" in finding.evidence


def test_every_fault_has_a_remedy_that_names_real_parameters():
    vehicle = load_vehicle()
    known = load_scenario("hover").controller_params(vehicle, {}).values()
    for fault in faults.ACTIONS:
        assert (advice := remedy(fault.format("y"))), fault
        assert set(re.findall(r"`(\w+\.\w+)", advice)) <= known.keys(), fault


def test_a_knock_is_found_at_its_time():
    knock = [
        {"at_s": 4, "disturb": {"torque_rad_s2": [150, 0, 0]}},
        {"at_s": 4.1, "disturb": {"torque_rad_s2": [0, 0, 0]}},
    ]
    level = {"at_s": 0.2, "attitude": {"rpy_deg": [0, 0, 0]}}
    assert "At 4." in only(hover(events=[level, *knock]), "tracking").evidence


def test_a_heading_lost_to_a_twist_is_found():
    params = {"law.kind": "pid", "law.pid_i": 0, "yaw.angle_gain": 0.5, "yaw.rate_gain": 2}
    found = verdict(hover({"torque_rad_s2": [0, 0, 0.8]}, params=params)).findings
    assert found[0].title == "It did not hold its heading"


def test_a_tumble_is_not_taken_for_a_gust_or_for_overshoot():
    found = verdict(hover(events=[ASIDE], plant={"inertia_scale": 6})).findings
    assert [finding.kind for finding in found] == [
        "crash",
        "control",
        "fault",
        "fall",
        "saturation",
    ]
    assert found[2].title == f"Failsafe: {faults.ERROR_GROWS}"


def test_an_oscillation_s_overtone_gets_no_notch():
    trace = hover(events=[ASIDE], plant={"inertia_scale": 0.1}, params=UNWATCHED, seconds=4)
    kinds = [finding.kind for finding in verdict(trace).findings]
    assert kinds == ["oscillation", "fly-away", "saturation"]  # Its swings' thrust carries it up.
    assert trace.windows.spectrum.peaks_hz() == (pytest.approx(27, abs=1),)


def test_a_load_taken_on_in_flight_does_not_blame_the_vehicle_file():
    result = verdict(trace := fly("demo"))
    mass, centre = result.findings
    assert result.good and "15% heavier" in mass.title and "mass_kg" not in mass.advice
    assert "have moved 8 mm forward and 5 mm left" in centre.title
    (takeoff,) = trace.steps.found
    assert (takeoff.axis, takeoff.size) == ("z", pytest.approx(1.5, abs=0.02))


def test_gaps_dropped_input_and_failsafes_are_found():
    def losing(kind, start_s, end_s):
        return lambda t, event: None if isinstance(event, kind) and start_s < t < end_s else event

    def spoiling(t, event):
        bad = isinstance(event, ImuSample) and round(250 * t) % 20 == 0 and t > 1
        return event._replace(rate_rad_s=(float("nan"),) * 3) if bad else event

    gap = only(hover(seconds=4, spoil=losing(ImuSample, 2.001, 2.099)), "timing")
    assert "100 ms, at 2.0 s" in gap.evidence and not gap.minor
    assert "IMU rate" in only(hover(seconds=4, spoil=spoiling), "dropped").evidence
    lost = only(hover(seconds=4, spoil=losing(Fix, 2, 9)), "fault")
    assert lost.title == "Failsafe: no position" and "From 2.5 s" in lost.evidence


def test_nothing_is_concluded_from_an_open_loop_replay():
    flown = hover(plant={"mass_scale": 1.72}, seconds=4)
    assert "saturation" in [finding.kind for finding in verdict(flown).findings]
    result = verdict(hover(plant={"mass_scale": 1.72}, seconds=4, kind="foreign"))
    assert not result.findings and result.grade == "unknown" and "open-loop" in result.scope


@pytest.mark.parametrize(
    ("vehicle", "action", "event", "title"),
    [
        ("racer", "land", {"kill_rotor": 2}, r"Rotor 2 died at 1\.6 s"),
        ("x500", "land", {"kill_rotor": 0}, r"Rotor 0 died at 1\.6 s"),
        ("hexa", "obey", {"kill_rotor": 4}, r"Rotor 4 died at 1\.6 s"),
        (
            "racer",
            "obey",
            {"disturb": {"weak_rotor": 1, "rotor_health": 0.5}},
            r"Rotor 1 fell to (4[6-9]|5[0-4])% of its thrust at 1\.6 s",
        ),
    ],
)
def test_a_failed_rotor_is_the_one_finding(vehicle, action, event, title):
    events, params = [{"at_s": 1.5, **event}], {"rotor_failure.action": action}
    trace = hover(
        seconds=4 if vehicle == "x500" else 7, events=events, vehicle=vehicle, params=params
    )
    finding = only(trace, "rotor failure")
    assert re.fullmatch(title, finding.title) and "`" not in finding.advice
    assert ("forced a landing" in finding.evidence) == (action == "land")
