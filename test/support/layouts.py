"""Vehicles that no preset covers, for the tests of both plants."""

import dataclasses

from quat_control.vehicle import load_vehicle


def canted():
    """The hexa with its rotors leant 15 deg along the ring, each the way that helps it yaw."""
    hexa = load_vehicle("hexa")
    rotors = []
    for rotor in hexa.rotors:
        (x, y, _), lean = rotor.position_m, rotor.spin_sign * 0.268 / 0.3
        rotors.append(dataclasses.replace(rotor, axis=(lean * y, -lean * x, 1.0)))
    return dataclasses.replace(hexa, name="canted", rotors=tuple(rotors))


def lopsided():
    """Canted, with one weaker rotor, and its centre of mass off the origin on every axis."""
    first, *others = (vehicle := canted()).rotors
    rotors = (dataclasses.replace(first, thrust_factor=0.85), *others)
    return dataclasses.replace(
        vehicle, name="lopsided", rotors=rotors, centre_of_mass_m=(-0.02, 0.015, -0.04)
    )


def layout(name):
    """One of the above, or a preset."""
    made = {"canted": canted, "lopsided": lopsided}.get(name)
    return made() if made else load_vehicle(name)
