"""Writing results."""

from .writing import write_result

__all__ = ["write_result"]
