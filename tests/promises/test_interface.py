"""Public names, commands, flags, exit codes, project keys and results are those of interface.txt."""

import pytest

from tests.promises.interface import CASES, PARTS, current, listed

LABELS = [*PARTS, *(pytest.param(name, marks=[pytest.mark.validation] * it.is_slow) for name, it in CASES.items())]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("promises")


@pytest.mark.parametrize("label", LABELS)
def test_the_interface_is_the_promised_one(label, folder):
    now, promised = current(label, folder), listed(label)
    assert not sorted(promised - now), "these are promised for ever, and may be neither removed nor renamed"
    assert not sorted(now - promised), f'if these are meant for ever, run: python -m tests.promises.interface "{label}"'
