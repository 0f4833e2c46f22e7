import numpy as np
import pytest

from kofdp.filter.candidates import Aim, Pilot
from kofdp.genomics.choice import choose_procedure, read_procedure


def pilot(signals):
    return Pilot(
        np.r_[np.full(signals, 10.0), np.zeros(1000)], np.ones(1000 + signals), np.ones(1000 + signals)
    )


@pytest.mark.parametrize(
    ("asked", "signals", "crossing", "procedure", "action"),
    [
        ("auto", 80, 0.5, "tests", "explained"),
        ("auto", 90, 0.5, "knockoffs", "explained"),
        ("auto", 50, 0.9, "tests", "explained"),
        ("auto", 90, 0.9, "tests", "repaired"),
        ("tests", 80, 0.9, "tests", "explained"),
        ("knockoffs", 0, 0.5, "knockoffs", "explained"),
        ("knockoffs", 80, 0.9, "knockoffs", "voided"),
    ],
)
def test_knockoffs_need_a_long_list_and_cuts_through_weak_ld(asked, signals, crossing, procedure, action):
    aim, crossings = Aim(None, 0.1, 0.05), np.array([0.1, crossing])
    choice = choose_procedure(read_procedure(asked), pilot(signals), aim, crossings)
    assert (choice.procedure, choice.findings[-1].action) == (procedure, action)
    assert all(str(finding).endswith(".") for finding in choice.findings)
