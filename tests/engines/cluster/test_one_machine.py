"""Sweeps over the real files on inline and local, which are too slow for the everyday tests."""

import pytest

from tests.support import (
    PAPERS_NETWORKS,
    assert_awkward_holds,
    assert_network_matches,
    awkward_cases,
    expected_cases,
)

pytestmark = pytest.mark.filterwarnings("ignore::mr_bounded.BoundedWarning")


@pytest.mark.parametrize("case", expected_cases("networks", *PAPERS_NETWORKS))
@pytest.mark.parametrize("blocks", [1, 3])
def test_every_bound_inline(case, blocks):
    assert_network_matches(case, runner="inline", blocks=blocks)


@pytest.mark.parametrize("case", expected_cases("formats"))
def test_real_formats(case):
    assert_network_matches(case, runner="local")


@pytest.mark.parametrize("case", awkward_cases())
def test_awkward_files(case):
    assert_awkward_holds(case, runner="local")
