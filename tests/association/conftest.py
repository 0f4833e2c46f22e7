import pytest


@pytest.fixture
def _without_effects(monkeypatch):
    """A simulation reads only the selection and its bound. The table of effects would take most of its time."""
    monkeypatch.setattr("kofdp.association.estimator.effects_of", lambda *arguments: None)
