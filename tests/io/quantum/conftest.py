import pytest

import iondrift


@pytest.fixture
def read(write):
    """Read the text of a file."""
    return lambda content, name="job.log": iondrift.read(write(name, content))
