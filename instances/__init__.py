"""Read and check the input: instance folders, and plans for them."""

from .files import InputError
from .loading import load_instance, load_plan

__all__ = ["InputError", "load_instance", "load_plan"]
