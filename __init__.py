"""Shifts and bases for emergency services. The public API is what each sub-package lists in `__all__`."""
