import pytest

import cholla


@pytest.fixture
def load(tmp_path):
    """Write a file, of text or bytes, and load its graph."""

    def load(name, content, format=None):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return cholla.load_graph(path, format=format)

    return load
