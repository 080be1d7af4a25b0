import json
from dataclasses import asdict

from lastlook.quality import Fault, FaultKind


def test_a_fault_holds_its_kind_as_a_plain_string():
    named, plain = Fault(FaultKind.SWAPPED, (3, 4), ""), Fault("swapped", (3, 4), "")
    assert type(named.kind) is str
    assert (named, repr(named)) == (plain, repr(plain))
    assert json.loads(json.dumps(asdict(named)))["kind"] == "swapped"
    assert named.can_be_relabelled


def test_a_fault_may_be_of_a_kind_that_lastlook_does_not_know():
    fault = Fault("cattle", (), "Close the gate.")
    assert (fault.kind, fault.can_be_relabelled) == ("cattle", False)
