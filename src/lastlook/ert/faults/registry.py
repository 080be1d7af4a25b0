"""The list of fault hypotheses."""

from lastlook.ert.faults.bad_electrode import DeadElectrode, NoisyElectrode
from lastlook.ert.faults.hypothesis import Hypothesis, WiringFault
from lastlook.ert.faults.misplacement import Misplacement, WrongGap
from lastlook.ert.faults.miswiring import ExchangedCables, Relabelling
from lastlook.ert.faults.open_circuit import OpenCircuit

HYPOTHESES: list[type[Hypothesis]] = [
    OpenCircuit,
    Relabelling,
    ExchangedCables,
    DeadElectrode,
    Misplacement,
    WrongGap,
    NoisyElectrode,
]
"""They are tested in this order. Faults with large effects come first, since they hide the rest."""


def hypotheses_by_kind() -> dict[str, type[Hypothesis]]:
    """Return the hypothesis for each code of a fault. Of two that share a code, the later wins."""
    return {kind: hypothesis for hypothesis in HYPOTHESES for kind in hypothesis.kinds}


def wiring_fault(kind: str, electrodes: tuple[int, ...]) -> WiringFault:
    """Return the fault that a job has stored. Without a known ``kind``, it is a reversal."""
    hypothesis = hypotheses_by_kind().get(kind, Relabelling)
    return (hypothesis if issubclass(hypothesis, WiringFault) else Relabelling)(electrodes)
