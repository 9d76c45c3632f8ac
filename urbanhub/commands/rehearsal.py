"""The stages on a toy, for the sake of compiling their kernels."""

import gc


def rehearse(until: str) -> None:
    """`until` is "solar" or "demand"."""
    gc.disable()
    from irradiation.poa.rehearsal import rehearse_backwards

    rehearse_backwards()
    if until != "solar":
        from urbanhub import load, run
        from urbanhub.commands.new_project import sample_folder

        rough = {"solar.sampling": 0.25, "solar.bounces": 0, "solar.map_cell_m": 100}
        run(load(sample_folder(), overrides=rough), until="demand", workers=1)
