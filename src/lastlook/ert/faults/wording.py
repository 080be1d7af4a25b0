"""Each cause, in words that tell the crew what to do."""

import numpy as np

from lastlook.ert.faults.bad_electrode import BadElectrode
from lastlook.ert.faults.misplacement import Shift
from lastlook.ert.faults.miswiring import Relabelling
from lastlook.ert.faults.open_circuit import OpenCircuit
from lastlook.ert.survey import Survey


def place(survey: Survey, *electrodes: int, joined: str = " and ") -> str:
    """Where electrodes are, as the crew's tape has it."""
    along = survey.layout.along(len(survey.electrodes))[list(electrodes)]
    if np.isfinite(along).all():
        return joined.join(metres(x) for x in along) + " m"
    points = survey.positions[list(electrodes)]
    return joined.join("x {}, y {}, z {} m".format(*map(metres, point)) for point in points)


def metres(value: float) -> str:
    return f"{round(float(value), 2) + 0.0:.10g}"


def for_relabelling(survey: Survey, relabelling: Relabelling, readings: int) -> str:
    first, last = sorted((relabelling.electrodes[0], relabelling.electrodes[-1]))
    ending = f"and measure again, or relabel: {readings} readings become good."
    if relabelling.kind == "swapped":
        where = place(survey, first, last)
        return f"Electrodes {first} and {last} ({where}) are swapped. Swap the clips {ending}"
    where = place(survey, first, last, joined=" to ")
    finding = f"Electrodes {first} to {last} ({where}) are in reverse order."
    return f"{finding} Turn the cable round {ending}"


def for_shift(survey: Survey, shift: Shift, readings: int) -> str:
    order = survey.layout.order.tolist()
    ahead = order.index(shift.electrode) + (1 if shift.along > 0 else -1)
    if shift.aside:
        way = "to one side of the line"
    elif 0 <= ahead < len(order):
        way = f"towards electrode {order[ahead]}"
    else:
        way = "beyond the end of the line"
    return (
        f"Electrode {shift.electrode} ({place(survey, shift.electrode)}) seems to stand about "
        f"{float(f'{shift.distance:.2g}'):g} m {way}. Check it with the tape. Move it and "
        f"measure its {readings} readings again, or note where it really is."
    )


def for_culprit(survey: Survey, culprit: BadElectrode, readings: int) -> str:
    if culprit.kind == "dead-electrode":
        state, remedy = "is dead", "Check its clip, lead and take-out"
    else:
        state, remedy = "is noisy", "Water it or drive it deeper, and clean its clip"
    return (
        f"Electrode {culprit.electrode} ({place(survey, culprit.electrode)}) {state}: "
        f"{culprit.troubled} of {culprit.tested} readings {culprit.symptom}. {remedy}, then "
        f"measure its {readings} readings again."
    )


def for_open_circuit(survey: Survey, circuit: OpenCircuit) -> str:
    first, last = min(circuit.electrodes), max(circuit.electrodes)
    files = survey.readings["file"][circuit.readings].unique()
    count = circuit.readings.sum()
    when = f" in {files[0]}" if len(files) == 1 < survey.readings["file"].nunique() else ""
    return (
        f"Electrodes {first} to {last} ({place(survey, first, last, joined=' to ')}) are not "
        f"connected{when}: the meter sees an open circuit of {circuit.ohm / 1e6:.2g} MOhm. Check "
        f"the cable's plugs and the clips, then measure the {count} readings again."
    )
