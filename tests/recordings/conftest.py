import pytest

from armswing.recordings import sheet, source


@pytest.fixture(params=[1 << 17, 97], ids=["one chunk", "many chunks"])
def any_chunks(request, monkeypatch):
    """The same assertions must hold however a file is cut."""
    monkeypatch.setattr(sheet, "CHUNK_ROWS", request.param)
    monkeypatch.setattr(source, "_PIECE", request.param * 11)


@pytest.fixture
def file(tmp_path):
    """Has no extension, since formats are known by content."""
    return tmp_path / "recording"
