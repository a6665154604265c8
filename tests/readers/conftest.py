import pytest

import imunet


@pytest.fixture
def read(tmp_path_factory):
    """Save text or bytes under a name and read that file; or save several by their names and read their folder."""

    def save_and_read(content, name="recording.csv", **options):
        folder = tmp_path_factory.mktemp("files")
        for each, text in (content if isinstance(content, dict) else {name: content}).items():
            (folder / each).parent.mkdir(exist_ok=True)
            (folder / each).write_bytes(text if isinstance(text, bytes) else text.encode())
        return imunet.read(folder if isinstance(content, dict) else folder / name, **options)

    return save_and_read
