"""The settings that an import had to make up, and that the planner has not yet replaced."""

from .instance import Instance


def setting_values(instance: Instance) -> dict[str, str]:
    """The present value, as text, of each setting that an import may make up."""
    target, rule = instance.target, instance.landscape.rule
    return {
        "name": instance.name,
        "shift_types": " ".join(f"{shift.minutes}" for shift in instance.shifts),
        "overtime_cost": f"{instance.overtime_cost:g}",
        "change_cost": f"{instance.change_cost:g}",
        "on_scene_minutes": " ".join(f"{one.on_scene_minutes:g}" for one in instance.priorities),
        "turnout_minutes": " ".join(f"{one.turnout_minutes:g}" for one in instance.priorities),
        "travel": f"{rule.fixed_minutes:g} {rule.slope:g}" if rule else "",
        "target": f"{target.service_level:g} {target.response_minutes:g}" if target else "",
    }


def remaining_placeholders(instance: Instance) -> list[str]:
    """The names, as in `setting_values`, of the settings that are still as the import made them up."""
    made_up = instance.history.placeholders if instance.history else {}
    return [name for name, value in setting_values(instance).items() if made_up.get(name) == value]
