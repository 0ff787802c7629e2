"""Reading and checking input."""

from .loading import load_instance, load_plan
from .problems import InputError

__all__ = ["InputError", "load_instance", "load_plan"]
