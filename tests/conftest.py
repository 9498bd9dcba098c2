"""Tests match messages as they are written, with flags. options/test_wording.py tries Python's keywords."""

import pytest

from geoslss.errors import keeping_flags


@pytest.fixture(autouse=True, scope="session")
def command_line_wording():
    with keeping_flags():
        yield
