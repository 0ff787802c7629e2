"""How long a unit that is on a call at the end of its shift has still to work."""

import math

from ..inputs.instance import Instance


def remaining_share(instance: Instance, on_scene_minutes: float, service_minutes: float) -> float:
    """The mean time left of a call in progress, as a share of the mean length of a call.

    That is (1 + cv²)/2, where cv is the coefficient of variation of the whole service time. It is 1 for an exponential
    time on scene, since the model then takes the whole service time as exponential.

    Args:
        instance: Its priorities give the spread of times on scene and of drives.
        on_scene_minutes: The unit's mean time on scene, for a call of the service's usual length.
        service_minutes: The unit's mean service time, with its drives.
    """
    if instance.service.on_scene_distribution == "exponential":
        return 1.0
    shares = (instance.demand.priority_calls.sum(axis=1) / instance.demand.calls).tolist()
    scenes = (on_scene_minutes * instance.scene_factors).tolist()
    mean_scene = sum(share * scene for share, scene in zip(shares, scenes, strict=True))
    drive = max(0.0, service_minutes - mean_scene) if instance.service.travel_in_service else 0.0
    mean_square = sum(
        share * (scene**2 * (1 + one.on_scene_cv**2) + 2 * scene * drive + drive**2 * math.exp(one.travel_spread**2))
        for share, scene, one in zip(shares, scenes, instance.priorities, strict=True)
    )
    return float(mean_square / (2 * (mean_scene + drive) ** 2))
