import pytest

from xr_granger.io import open_record


@pytest.fixture
def read(tmp_path):
    """Open text or bytes as if from a file."""

    def read(content, **keywords):
        path = tmp_path / "record.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return open_record(path, **keywords)

    return read
