"""Buying over years for tiny fleets as they are run, against every chain of plans."""

import pytest

from tests.phasing.test_chains import check_phase
from tests.random_practices import PRACTICES, mixed
from tests.random_programmes import enumerated_years

pytestmark = pytest.mark.usefixtures("random_removals")


@pytest.mark.parametrize("seed", range(len(PRACTICES)))
def test_phase_finds_the_best_chain_and_proves_it(seed):
    years = enumerated_years(seed, mixed(seed), plans=50)
    check_phase(
        years, seed, ("readiness",) if "cannibalise" in mixed(seed) else ("site_availability",), False
    )
    check_phase(years, seed, (), budgeted=True)
