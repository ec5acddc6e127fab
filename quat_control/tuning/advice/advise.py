"""Give a flight's findings advice that was flown, or say that there is none."""

from __future__ import annotations

from math import inf
from typing import TYPE_CHECKING, Any

from quat_control.analysis.finding import Advice, Finding, listed, shown
from quat_control.analysis.findings import verdict
from quat_control.analysis.mishaps import INSPECT
from quat_control.analysis.trace import Trace
from quat_control.config import Params
from quat_control.control import faults

if TYPE_CHECKING:
    from quat_control.tuning.advice.model import Model

_OF_STEPS = {"overshoot", "sluggish"}
_OF_UNSTEADINESS = {"oscillation", "control"}
_OF_SHAKING = {"vibration", "jitter", "saturation"}
_OF_WORSE = {"crash", "fall", "fly-away", "tracking", "impact", "rotor failure"}
_FAULTS_OF_GAINS = (
    faults.SOFTENED,
    faults.OSCILLATES,
    faults.ERROR_GROWS,
    faults.ERROR_STILL_GROWS,
    faults.TAKEOFF_TIPPED,
)
_LEAST_SPARE_THRUST = 1.1
_AS_ABOVE = "It has the cause and the cure that are told above."
_HEAVY = 1.15
_BEYOND_DOUBT = 0.95  # The share of its turning that a model fits.


def advise(trace: Trace) -> None:
    """Leave the advice on the trace, where `verdict` finds it. A good flight costs nothing."""
    trace.advice = {}
    found = [finding for finding in verdict(trace).findings if _may_be_of_settings(finding)]
    if not (found and trace.driven and trace.totals.usual_step_s and trace.dispatcher):
        return
    from quat_control.tuning.advice.model import model_of  # scipy is slow to import.

    flown, symptoms = trace.dispatcher.params, {finding.kind for finding in found}
    only_shaken = "vibration" in symptoms and symptoms <= _OF_SHAKING
    model = model_of(trace, trace.dispatcher.vehicle, flown, only_shaken)
    trace.advice = _advice(trace, model, flown, found)


def _may_be_of_settings(finding: Finding) -> bool:
    if finding.kind == "fault":
        return finding.title.endswith(_FAULTS_OF_GAINS)
    kinds = _OF_STEPS | _OF_UNSTEADINESS | _OF_SHAKING | _OF_WORSE
    return finding.kind in kinds and (not finding.minor or finding.kind == "sluggish")


def _advice(trace: Trace, model: Model, flown: Params, found: list[Finding]) -> dict[str, Advice]:
    from quat_control.tuning.advice.cures import of_the_filters, repaired
    from quat_control.tuning.advice.search import SOUND_PEAK, Search

    search, symptoms = Search(model, flown), {finding.kind for finding in found}
    vehicle, heavier = model.vehicle, model.plant.mass_scale
    weight = (
        f"By its accelerometer it is {heavier:.2g} times as heavy as its file says, or has that "
        "much less thrust."
    )
    if trace.rotor_failures.by_rotor:
        # A wild swing can pass for a failed rotor. A model with sound rotors must then swing too.
        if (model.explained or 0.0) < _BEYOND_DOUBT or max(search.peaks(flown)) < inf:
            return {}
    elif vehicle.max_thrust_n < _LEAST_SPARE_THRUST * heavier * vehicle.weight_n:
        return {found[0].title: Advice(f"{weight} Its motors cannot carry that: lighten it.")}

    peak = max(search.peaks(flown))
    shown_again = {"oscillation"} if peak == inf else search.troubles(flown)
    explained = _explained(symptoms, shown_again, thin=peak > SOUND_PEAK)
    if not (cured := [finding for finding in found if finding.kind in explained]):
        text = f"{_name(model)} does not do this with these settings, so none is offered."
        if model.explained is None:
            text = "No model could be fitted to this flight, so no setting is offered."
        return {found[0].title: Advice(f"{weight} {text}" if heavier > _HEAVY else text)}

    filters = of_the_filters(trace, flown) if "vibration" in symptoms else [[]]
    repairs = search.cure(filters, {finding.kind for finding in cured})
    if repairs is None and all(finding.minor for finding in cured):
        return {}
    if repairs is None:
        text = f"{_name(model)} flies badly too, but no setting that was tried on it was a cure."
        return {cured[0].title: Advice(f"{text} Try `quat-control tune`.")}
    settings = _changes(flown, repaired(flown, repairs))
    change = listed([f"`{name}: {shown(value)}`" for name, value in settings.items()])
    causes = " ".join(repair.cause for repair in repairs if repair.cause)
    proof = f"{_name(model)} flies worse without that, and well with it."
    advice = {f.title: Advice(_AS_ABOVE, settings) for f in cured}
    first = next((finding for finding in cured if finding.kind != "crash"), cured[0])
    for finding in cured[: cured.index(first)]:
        advice[finding.title] = Advice(f"{INSPECT} {causes} The cure is below.", settings)
    if first.kind == "rotor failure":
        causes = f"{first.advice} But a swing may have passed for the failure. {causes}"
    advice[first.title] = Advice(f"{causes} Set {change}. {proof}", settings)
    return advice


def _explained(symptoms: set[str], shown_again: set[str], thin: bool) -> set[str]:
    """A model explains only what it does too, or what a `thin` margin of stability leads to."""
    explained = set(_OF_SHAKING) if shown_again & {"vibration", "jitter"} else set()
    if shown_again & _OF_UNSTEADINESS:
        return symptoms
    if thin or shown_again & _OF_STEPS:
        return symptoms if symptoms & _OF_UNSTEADINESS else explained | _OF_STEPS | {"saturation"}
    return explained


def _name(model: Model) -> str:
    if model.explained is None:
        return "In the simulator, the vehicle file's model with this flight's vibration"
    return f"In the simulator, a model that fits {min(model.explained, 0.99):.0%} of its turning"


def _changes(before: Params, after: Params) -> dict[str, Any]:
    old = before.values()
    changed = {name: value for name, value in after.values().items() if value != old[name]}
    return {name: list(v) if isinstance(v, tuple) else v for name, v in changed.items()}
