"""The help with compiling that a first run gets, and how it says that it waits."""

import subprocess
import sys
from unittest import mock

import numba

from urbanhub.commands import first_run
from urbanhub.commands.progress import COMPILING, shown


def test_only_a_first_run_with_a_core_to_spare_starts_a_helper_and_it_ends_with_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    with mock.patch.object(subprocess, "Popen") as popen:
        for workers, started in ((1, 0), (2, 1), (2, 1)):
            with first_run.compiling_ahead("solar", workers):
                assert popen.call_count == started
    assert popen.call_args.args[0][0] == sys.executable
    popen.return_value.kill.assert_called_once()


def test_a_wait_for_the_compiler_is_shown_at_once_under_its_stage(capsys):
    with shown(["read", "solar"], quiet=False) as progress:
        progress("solar", 0, "")
        numba.njit(lambda: 1)()
    assert capsys.readouterr().err.splitlines()[:2] == ["[ 50%] solar: started", f"[ 50%] solar: {COMPILING}"]
