from tests.trial.conftest import embedded, run  # noqa: F401
