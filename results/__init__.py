"""Turn an evaluation, a proposal or a study into a folder of tables with a report."""

from .outcomes import write_result

__all__ = ["write_result"]
