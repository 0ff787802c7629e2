"""The wording of a site study: its headline, its sentences and its tables of ranked options."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ...model.measures.standards import ROUNDING
from ...studies import SiteStudy
from ...studies.site_options import ADD, CLOSE, KEEP, MOVE, NEW, SiteOption
from ..charts.timeline import shift_phrase
from ..text.places import location_phrase
from ..text.standards import Table
from ..text.wording import count, has_only_target, joined, lead_calls, percent, points, worst_period_noun
from .site_effects import SiteEffects

_LEAST_GAIN = 0.0005  # an option helps only if it raises the service level by this much
_MOST_NAMED = 3
_LEVELS = ("service_level", "worst_period_service_level")
TITLES = {
    ADD: "Add a unit",
    NEW: "Add it on new ground",
    CLOSE: "Close a base and drop its units",
    MOVE: "Move a base's units",
    KEEP: "Only re-place today's units",
}


class SitesReport:
    """The text and tables of a site study, for its page and for the terminal.

    Attributes:
        by_action: The options of each action, best first.
        best: The best option of each action that has any evaluated option.
    """

    def __init__(self, study: SiteStudy) -> None:
        self.study, self._today, self._instance = study, study.today, study.today.instance
        self.effects = SiteEffects(study)
        self.by_action: dict[str, list[SiteOption]] = {}
        for action in TITLES:
            if options := [option for option in study.options if option.action == action]:
                self.by_action[action] = options
        self.best = {action: options[0] for action, options in self.by_action.items() if options[0].summary}

    def has_alternatives(self, action: str) -> bool:
        """Whether several options of this action were evaluated, so that one of them can be called the best."""
        return sum(option.summary is not None for option in self.by_action.get(action, ())) > 1

    def _gain(self, action: str) -> float:
        """Return the rise in the service level from an action's best option, or minus infinity if it has none."""
        return self.effects.change(self.best[action], "service_level") if action in self.best else -np.inf

    def helps(self, action: str) -> bool:
        return self._gain(action) >= _LEAST_GAIN

    def name_of(self, option: SiteOption) -> str:
        if option.action == NEW:
            return f"{option.base} ({self.location_phrase(option.base)})"
        return f"{option.base} \u2192 {option.to}" if option.to else option.base or "all"

    def location_phrase(self, site: str) -> str:
        """Say where a site on new ground is."""
        assert self.study.ground is not None
        sites, road_names = self.study.ground.sites, self.study.ground.road_names
        return location_phrase(self._instance, sites.points[:, [sites.index[site]]], road_names[sites.index[site]])

    @property
    def _new_ground_wins(self) -> bool:
        """Whether new ground gains clearly more than any listed site, and is not alone in breaking a standard."""
        is_worse = NEW in self.best and ADD in self.best and self.best[NEW].breaks and not self.best[ADD].breaks
        return self._gain(NEW) >= max(self._gain(ADD), 0) + _LEAST_GAIN and not is_worse

    @property
    def headline(self) -> str:
        if self._new_ground_wins:
            return self._headline_for(NEW, f"on new ground, {self.location_phrase(self.best[NEW].base)}")
        if ADD not in self.best:
            return "No candidate site has room for another unit"
        if not self.helps(ADD):
            where = ", at any of these sites" if self.has_alternatives(ADD) else f" at {self.best[ADD].base}"
            return f"One more unit would not help{where}"
        return self._headline_for(ADD, f"at {self.best[ADD].base}")

    def _headline_for(self, action: str, where: str) -> str:
        if self.has_alternatives(action):
            return f"One more unit would do most good {where}"
        return f"One more unit would gain {100 * self._gain(action):.2f} points {where}"

    @cached_property
    def sentences(self) -> list[str]:
        order = sorted(self.best, key=lambda action: action != NEW) if self._new_ground_wins else self.best
        return [*(self._sentence(self.best[action]) for action in order), *self._notes_on_areas()]

    def _notes_on_areas(self) -> Iterator[str]:
        """Say how a study of new ground measured its gains, and whether the areas are too coarse for it."""
        if (ground := self.study.ground) is None:
            return
        if NEW in self.best and (note := ground.divided.coarseness_note(self.best[NEW].base)):
            yield note
        if ground.divided.is_divided:
            yield (
                "An added unit's gain is measured with each area's calls spread over its ground, at listed and new "
                "sites alike. Every other figure and verdict puts those calls at one point, as in any evaluation."
            )

    def _sentence(self, option: SiteOption) -> str:
        """Describe the best option of one action."""
        effect, shift = self._effect(option), shift_phrase(self._instance, self.study.shift)
        has_alternatives = self.has_alternatives(option.action)
        if option.action == CLOSE:
            opening = (
                f"{option.base} would be missed least. Without it" if has_alternatives else f"Without {option.base}"
            )
            return f"{opening} and its units, {effect} {self._in_its_own_area(option)}"
        if (has_alternatives or option.action in (NEW, KEEP)) and not self.helps(option.action):
            return self._no_help(option)
        if option.action == ADD:
            return f"With a unit added at {option.base} ({shift}), {effect}"
        if option.action == NEW:
            return " ".join(
                [
                    f"With a unit added at {option.base}, {self.location_phrase(option.base)} ({shift}), {effect}",
                    *self._on_new_ground(),
                ]
            )
        if option.action == MOVE:
            move = f"{option.base} to {option.to}"
            opening = f"The best move is of {move}:" if has_alternatives else f"After a move of {move},"
            return f"{opening} {effect} {self._in_its_own_area(option)}"
        return f"With today's units only re-placed, {effect}"

    def _in_its_own_area(self, option: SiteOption) -> str:
        before, after = self.effects.own_area_levels(option)
        if np.isnan(before):
            return f"{option.base} has no area of its own, since another base comes first for every call."
        return (
            f"In the area that {option.base} now answers first, the share reached in time would go from "
            f"{percent(before, 1)} to {percent(after, 1)} ({points(after - before)} points)."
        )

    def _on_new_ground(self) -> Iterator[str]:
        """Set the best new ground against the best listed site, and say what makes its figures less sure."""
        if not self._new_ground_wins:
            yield "That is no better than a listed site."
        elif ADD in self.best:
            yield f"That is {100 * (self._gain(NEW) - self._gain(ADD)):.2f} points more than at {self.best[ADD].base}."
        if self._instance.landscape.rule is None:
            yield "Its drives are only estimated, from the nearest base's in travel.csv, so check them."
        if any(region.listed is not None for region in self._instance.geographies):
            yield "A new site comes after every base on the lists in dispatch.csv, so it might do more."

    def _broken(self, option: SiteOption) -> list[str]:
        """Name the standards that today's plan meets and the option misses. A lone target is left to the verdict."""
        if option.breaks_service_level and not has_only_target(self._instance):
            return [self._instance.lead.name, *option.breaks]
        return list(option.breaks)

    def _verdict(self, option: SiteOption) -> str:
        """Return the word or two for an option's last column in its table."""
        assert option.summary is not None
        if option.unsure:
            return "unsure"
        if broken := self._broken(option):
            return f"breaks {broken[0] if len(broken) == 1 else len(broken)}"
        return "met" if option.summary["meets_target"] else "missed"

    def _no_help(self, option: SiteOption) -> str:
        what = {
            ADD: "No added unit helps",
            NEW: "No new ground helps",
            MOVE: "No move helps",
            KEEP: "Re-placing today's units does not help",
        }[option.action]
        others = [
            self.effects.change(other, "service_level") for other in self.by_action[option.action] if other.breaks
        ]
        unless = " without breaking another standard" if max(others, default=0) >= _LEAST_GAIN else ""
        return f"{what}: none gains {100 * _LEAST_GAIN:g} points{unless}."

    def _effect(self, option: SiteOption) -> str:
        """Give an option's service level and its verdict, as the end of a sentence."""
        assert option.summary is not None
        after = (
            f"{percent(option.summary['service_level'], 1)} of {lead_calls(self._instance)} would be reached in time "
            f"({points(self.effects.change(option, 'service_level'))} points)"
        )
        if self._has_a_worst:
            worst = percent(option.summary["worst_period_service_level"], 1)
            after += f", and {worst} in the worst {worst_period_noun(self._instance)}"
        if option.gain:
            after = self._gain_phrase(option)
        if option.unsure:
            return f"{after}. Whether it meets the standards is too close to call: check it with `shiftcube whatif`."
        broken, meets = self._broken_sentence(option), option.summary["meets_target"]
        if has_only_target(self._instance):
            link = ". The" if option.gain else ", so the"
            return f"{after}{link} target would be {'met' if meets else 'missed'}.{broken}{self._doubt(option)}"
        verdict = broken or f" {'Every' if meets else 'Not every'} standard would be met."
        return f"{after}.{verdict}{self._doubt(option)}"

    def _broken_sentence(self, option: SiteOption) -> str:
        """Say which standards the option would break, after a space. It is empty if there are none."""
        names = self._broken(option)
        if not names:
            return ""
        quoted = [f"\u201c{name}\u201d" for name in names]
        which = count(len(names), "standard") if len(names) > _MOST_NAMED else joined(quoted)
        return f" It would break {which}, which today's plan keeps."

    def _gain_phrase(self, option: SiteOption) -> str:
        """Give only the changes, since levels measured on divided areas cannot be set beside today's figures."""
        whole, worst = (points(self.effects.change(option, measure)) for measure in _LEVELS)
        phrase = f"the share of {lead_calls(self._instance)} reached in time would change by {whole} points"
        return (
            f"{phrase}, and by {worst} in the worst {worst_period_noun(self._instance)}"
            if self._has_a_worst
            else phrase
        )

    def _doubt(self, option: SiteOption) -> str:
        """Warn if an option meets the lead standard only because each area's calls are taken to be at one point."""
        assert option.summary is not None
        worst = "worst_period_service_level"
        shortfall = self._instance.lead.required - self._today.summary[worst] - self.effects.change(option, worst)
        if option.gain and option.summary["meets_target"] and shortfall > ROUNDING:
            return " Do not rely on that verdict: this gain is less than today's plan falls short by."
        return ""

    @property
    def _has_a_worst(self) -> bool:
        return self._today.lead_scores.values.size > 1

    @property
    def engine_sentence(self) -> str:
        used = {option.summary["engine"] for option in self.study.options if option.summary} - {self._today.engine}
        if used:
            return f"Engine: {used.pop()}, corrected by a simulation of today's plan."
        return f"Engine: {self._today.engine}."

    def table(self, action: str, most: int) -> Table:
        """Return the table of an action's best options, with at most `most` rows."""
        worst = [f"Worst {worst_period_noun(self._instance)}, points"] if self._has_a_worst else []
        own_area = ["Own area, points"] if action == CLOSE else []
        figures = [
            "In time, points",
            *own_area,
            *worst,
            "Drive, min",
            "Target" if has_only_target(self._instance) else "Standards",
        ]
        levels = _LEVELS if self._has_a_worst else _LEVELS[:1]
        rows = []
        for option in self.by_action[action][:most]:
            if option.summary is None:
                rows.append([f"{self.name_of(option)} ({option.note})", *[""] * len(figures)])
                continue
            travel = f"{round(self.effects.change(option, 'mean_travel_minutes'), 2) + 0.0:+.2f}"
            changes = [points(self.effects.change(option, measure)) for measure in levels]
            if own_area:
                local = self.effects.own_area_change(option)
                changes.insert(1, "" if np.isnan(local) else points(local))
            rows.append([self.name_of(option), *changes, travel, self._verdict(option)])
        return ["Site" if action in (ADD, NEW) else "Base", *figures], rows

    @property
    def ground_note(self) -> str:
        """The note that says how the points on new ground were screened."""
        assert self.study.ground is not None
        landscape = self._instance.landscape
        if landscape.roads:
            how = "on roads"
        elif landscape.rule:
            how = "with no road map, so check that one can be built on"
        else:
            how = "with drives estimated from the nearest base's in travel.csv"
        chosen = "The best few were" if len(self.study.ground.sites) > 1 else "One was"
        return (
            f"A quick estimate screened {count(len(self.study.ground.gains), 'point')}, {how}. {chosen} then evaluated "
            "in full, with no cost for the land."
        )
