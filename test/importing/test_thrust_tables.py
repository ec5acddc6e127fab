import numpy as np
import pytest

FLAGS = "--frame quad --mass 2 --arm 0.3"
K, TORQUE_M = 3e-5, 0.02
THROTTLES, RPMS = [40, 55, 70, 85, 100], np.array([3400, 4500, 5500, 6400, 7200])
NEWTONS = K * (RPMS * np.pi / 30) ** 2
GRAMS = NEWTONS / 9.80665e-3
ROWS = list(zip(THROTTLES, GRAMS, NEWTONS, RPMS, strict=True))


def rows(form, data=ROWS):
    return "".join(
        form.format(t=t, g=g, n=n, rpm=rpm, us=1000 + 10 * t, q=TORQUE_M * n, kg=g / 1000) + "\n"
        for t, g, n, rpm in data
    )


def german(text):
    return text.translate(str.maketrans(",.", ".,"))


MAKER = "Type,Propeller,Throttle,Voltage(V),Thrust (g),Torque (N*m),RPM,Efficiency (g/W),Temp\n"
MAKER_ROW = ",,{t}%,,{g:.0f},{q:.4f},{rpm},8.1,"
PLAIN = MAKER + rows(MAKER_ROW).replace(",,40%,,", "KV700,13x4.4,40%,14.8,")
TABLES = {
    "merged cells": f"MN3510 test report, thrust and voltage\n\n{PLAIN}Note: at 25 C\n",
    "copied from a page": "Prop\tVolts\tThrottle\tPull(gf)\tSpeed (r/min)\tTemp\n13x4.4\t14.8\t"
    + rows("{t}%\t{g:,.0f}\t{rpm:,}").replace("\n", "\t45\n", 1),
    "German": "Gas [%];Spannung [V];Schub [g];Drehzahl\n"
    + german(rows("{t};14.8;{g:,.0f};{rpm:,}")),
    "both marks": "Throttle;Voltage;Thrust (g);RPM\n" + german(rows("{t};14.8;{g:,.1f};{rpm}")),
    "kilograms with commas": "Throttle;Voltage;Thrust (kg);RPM\n"
    + german(rows("{t};14.8;{kg:.3f};{rpm}")),
    "units below": "Throttle,Voltage,Thrust,Speed\n%,V,N,rpm\n" + rows("{t},14.8,{n:.3f},{rpm}"),
    "units in the cells": "Throttle Voltage Thrust RPM\n" + rows("{t} % 14.8V {g:.0f}g {rpm}"),
    "Markdown, from the top down": "| PWM | Thrust (g) | RPM | U (V) |\n|---|---|---|---|\n"
    + rows("| {us} | {g:.1f} | {rpm} | 14.8 |", ROWS[::-1]),
    "a stand that pushes, up and down": "Time (s),ESC signal (µs),Servo 1 (µs),Thrust (kgf),"
    "Voltage (V),Motor Optical Speed (RPM),Motor Electrical Speed (RPM),\n0,1000,,0.001,14.8,0,0,\n"
    + rows("1,{us},,-{kg},14.8,0,{rpm},", ROWS + ROWS[::-1]),
}


@pytest.mark.parametrize("form", TABLES)
def test_a_table_in_any_form_gives_the_same_motor(imported, saved, form):
    encoding = "cp1252" if "stand" in form else "utf-8-sig"
    made = imported(f"{FLAGS} --thrust-table", saved(TABLES[form], encoding=encoding))
    curve = made.motors.thrust_curve
    assert made.motors.thrust_coefficient_n_s2 == pytest.approx(K, rel=0.002)
    assert (curve.command, curve.voltage_v) == ((0.4, 0.55, 0.7, 0.85, 1.0), 14.8)
    assert curve.speed_rad_s == pytest.approx(RPMS * np.pi / 30, rel=0.002)
    assert made.motors.max_speed_rad_s == pytest.approx(curve.speed_at(1.0, 4 * 3.5), rel=0.001)
    assert not {"thrust_coefficient_n_s2", "max_speed_rad_s"} & set(made.guesses)


def test_torque_is_taken_and_the_idle_follows_the_autopilot(imported, saved):
    source = saved("FRAME_CLASS 1\nFRAME_TYPE 1\nMOT_SPIN_MIN 0.2\nMOT_SPIN_MAX 0.9", "mine.parm")
    motors = imported("--mass 2 --arm 0.3 --thrust-table", saved(PLAIN), "--from", source).motors
    assert motors.torque_per_thrust_m == pytest.approx(TORQUE_M, rel=0.002)
    for signal, throttle in (2 / 7, 0), (5 / 7, 2):  # 40% and 70%, within 20% to 90%.
        assert motors.speed_at(signal) == pytest.approx(RPMS[throttle] * np.pi / 30, rel=0.002)


def test_with_no_rpm_and_a_sagging_battery_the_thrusts_are_still_the_tables(imported, saved):
    voltages = [16.6, 16.4, 16.1, 15.7, 15.2]
    lines = [f"{t / 100},{v},{n}" for t, v, n in zip(THROTTLES, voltages, NEWTONS, strict=True)]
    path = saved("throttle,voltage_v,thrust_n\n" + "\n".join(lines))
    motors = imported(f"{FLAGS} --thrust-table", path).motors
    for throttle, voltage, thrust in zip(THROTTLES, voltages, NEWTONS, strict=True):
        speed = motors.thrust_curve.speed_at(throttle / 100, voltage)
        assert motors.thrust_coefficient_n_s2 * speed**2 == pytest.approx(thrust, rel=0.003)


def test_with_no_throttle_there_is_no_curve(imported, saved):
    path = saved("Amps,Thrust (g),RPM\n" + rows("3,{g},{rpm}"))
    made = imported(f"{FLAGS} --voltage 14 --thrust-table", path)
    assert made.motors.thrust_curve is None and "no throttle" in made.warnings
    assert made.motors.max_thrust_n == pytest.approx(NEWTONS[-1], rel=0.002)


def test_one_of_several_tests_must_be_chosen(imported, refused, saved):
    larger = [(t, 1.5 * g, 1.5 * n, rpm) for t, g, n, rpm in ROWS]
    path = saved(PLAIN + rows(MAKER_ROW, larger).replace(",,40%", ",15x5,40%"))
    assert "2: line 7, 15x5, 14.8 V, up to 25.6 N" in refused(f"{FLAGS} --thrust-table", path)
    motors = imported(f"{FLAGS} --table-test 2 --thrust-table", path).motors
    assert motors.thrust_coefficient_n_s2 == pytest.approx(1.5 * K, rel=0.002)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (rows("{t},{g}"), "has no header"),
        ("Throttle,Thrust\n" + rows("{t},{g}"), "name it in the header, as in 'Thrust (g)'"),
        ("Throttle,Thrust (g)\n" + rows("{t},{g}", ROWS[:2]), "greatest at 55% throttle"),
        ("Throttle,Thrust (g)\n" + rows("{rpm},{g}"), "runs from 3400 to 7200"),
        ("Throttle,Thrust (g)\n" + rows("{t},{kg}"), "cannot lift itself"),
        ("Throttle,Thrust (g)\n" + rows("{t},{g:,.0f}"), ":4: has 3 columns"),
        (PLAIN.replace("5500", "#REF!"), ":4: RPM is '#ref!'"),
        (MAKER, "fewer than two rows"),
        ("PK\x03\x04", "save it as text or CSV"),
    ],
    ids=lambda value: value[-20:],
)
def test_bad_tables_are_refused(refused, saved, text, cause):
    assert cause in refused(f"{FLAGS} --thrust-table", saved(text))
