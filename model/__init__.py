"""Instances, plans and the engines that evaluate them. No files, no printing, no solver."""

from .engines import evaluate
from .errors import ShiftcubeError
from .evaluation import Evaluation
from .inputs.instance import Instance
from .inputs.plan import Plan

__all__ = ["Evaluation", "Instance", "Plan", "ShiftcubeError", "evaluate"]
