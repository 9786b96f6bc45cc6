from tests.trial.conftest import run  # noqa: F401
