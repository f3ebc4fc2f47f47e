"""A UPS of the family that the test is marked with."""

import pytest

from .site import Site


@pytest.fixture
async def site(rig, family):
    return await Site.open(rig, family())
