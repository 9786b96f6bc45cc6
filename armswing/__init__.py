"""Arm swing in Parkinson's disease, from smartwatch samples to daily values.

The names in `__all__` are the public Python interface, with those that docs/interfaces.md lists.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from armswing.errors import InputError
    from armswing.models.pipeline import Pipeline
    from armswing.models.signal.clean import Signal
    from armswing.offline.analysis import analyze
    from armswing.offline.results import Analysis
    from armswing.recordings import ReadOptions
    from armswing.registry.validity import Validity

__all__ = ["Analysis", "InputError", "Pipeline", "ReadOptions", "Signal", "Validity", "analyze"]

# Loaded on first use, so that the command line answers without importing numpy.
_MODULES = {
    "Analysis": "offline.results",
    "InputError": "errors",
    "Pipeline": "models.pipeline",
    "ReadOptions": "recordings",
    "Signal": "models.signal.clean",
    "Validity": "registry.validity",
    "analyze": "offline.analysis",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'armswing' has no attribute {name!r}")
    return getattr(import_module(f"armswing.{_MODULES[name]}"), name)
