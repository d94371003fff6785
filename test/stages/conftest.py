import pytest
from workshop import Workshop


@pytest.fixture
def shop(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr("followspot_core.stages.supervisor._CHECK_EVERY", 0.1)
    shop = Workshop(tmp_path)
    yield shop
    shop.close()
