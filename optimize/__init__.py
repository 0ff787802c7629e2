"""The search for shifts and bases."""

from .proposal import Progress, Proposal, locate, propose

__all__ = ["Progress", "Proposal", "locate", "propose"]
