"""The search for shifts and bases."""

from .api import locate, propose
from .controls import Progress
from .result import Proposal

__all__ = ["Progress", "Proposal", "locate", "propose"]
