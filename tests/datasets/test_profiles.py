import numpy as np
import pytest

from netrel import InputError, datasets


@pytest.mark.parametrize("name", ["rts79", "rts96", "rbts"])
def test_the_profile_has_its_check_figures(name):
    profile = datasets.profile(name)
    assert profile.shape == (8736,)
    assert profile[:2].tolist() == [0.5371122, 0.5050458]
    assert profile.max() == 1


def test_the_profile_gives_the_published_loss_of_load_expectation():
    chances = np.ones(1)
    for unit in datasets.load("rts79").supplies.values():
        down, up, size = unit.outage.unavailability, unit.outage.availability, int(unit.capacity)
        chances = down * np.pad(chances, (0, size)) + up * np.pad(chances, (size, 0))
    loads = np.ceil(np.round(2850 * datasets.profile("rts79"), 6)).astype(int)
    assert np.cumsum(chances)[loads - 1].sum() == pytest.approx(9.39418, abs=5e-6)


def test_other_datasets_have_none():
    with pytest.raises(InputError, match="no hourly profile.*rts79"):
        datasets.profile("bridge")
    with pytest.raises(InputError, match="did you mean 'rbts'"):
        datasets.profile("rbst")
