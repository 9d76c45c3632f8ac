from irradiation import irradiance_on
from irradiation.poa import integrate
from irradiation.poa.rehearsal import rehearse_backwards
from irradiation.tracing import bundles, reflections, sky_view, slices, strips, tiles
from tests.irradiation.scenes import blocks


def test_the_rehearsal_compiles_the_very_code_that_a_run_needs(weather):
    rehearse_backwards()
    kernels = [integrate._multiply, integrate._add_beam, integrate._sum_beam, bundles._aim, bundles._meet_solids]
    kernels += [bundles._meet_ground, reflections._link, sky_view._tally, slices._hide_behind_solids, strips.turn]
    irradiance_on(blocks((0, 0, 10, 10, 10), (0, 20, 10, 30, 10)), weather).hourly([0])
    assert [kernel.__name__ for kernel in (*kernels, tiles._gather) if len(kernel.signatures) != 1] == []
