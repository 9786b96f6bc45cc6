import pytest

from armswing.recordings import source
from armswing.recordings.tables import large_table


@pytest.fixture(params=[1 << 17, 97], ids=["one chunk", "many chunks"])
def any_chunks(request, monkeypatch):
    """The same assertions must hold however a file is cut."""
    monkeypatch.setattr(large_table, "CHUNK_ROWS", request.param)
    monkeypatch.setattr(source, "_PIECE", request.param * 11)


@pytest.fixture
def file(tmp_path):
    """Has no extension, since formats are known by content."""
    return tmp_path / "recording"
