"""The result folder of `shiftcube sites`: that of today's plan, with the options ranked."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from ...model.arrays import Floats
from ...model.inputs.station_areas import own_area_calls
from ...model.measures.standards import ROUNDING
from ...studies import SiteStudy
from ...studies.siting import ADD, CLOSE, KEEP, MOVE, NEW, SiteOption
from ..charts.timeline import shift_phrase
from ..files.tables import plan_table
from ..maps.gains import change_map, gain_map
from ..text.places import localities, location_phrase, main_localities
from ..text.standards import Table
from ..text.wording import count, has_only_target, joined, lead_calls, percent, points, worst_period_noun
from .contents import Contents, Files, result_contents

_MEASURES = ("service_level", "worst_period_service_level", "mean_travel_minutes", "cost")
_NOTICEABLE = 0.001  # in one atom's service level
_HELPS = 0.0005  # in the whole area's
_PLANS_KEPT, _MOST_NAMED = 3, 3
TITLES = {
    ADD: "Add a unit",
    NEW: "Add it on new ground",
    CLOSE: "Close a base and drop its units",
    MOVE: "Move a base's units",
    KEEP: "Only re-place today's units",
}


class SitesReport:
    def __init__(self, study: SiteStudy) -> None:
        self.study, self._today, self._instance = study, study.today, study.today.instance
        self.by_action = {
            action: found for action in TITLES if (found := [o for o in study.options if o.action == action])
        }
        self.best = {action: options[0] for action, options in self.by_action.items() if options[0].summary}

    def change(self, option: SiteOption, measure: str) -> float:
        if option.gain and measure in option.gain.measures:
            return option.gain.measures[measure]
        values = (option.summary or {}).get(measure), self._today.summary[measure]
        return np.nan if None in values else float(values[0] - values[1])

    def atom_changes(self, option: SiteOption) -> Floats:
        if option.gain:
            return np.nan_to_num(option.gain.atom_levels)
        before = self._today.atoms["service_level"].to_numpy()
        return np.zeros(len(before)) if option.atom_levels is None else np.nan_to_num(option.atom_levels - before)

    def own_area_levels(self, option: SiteOption) -> tuple[float, float]:
        """Return the service level, today and afterwards, in the own area of a base that is closed or moved.

        Both are NaN for any other option, and for a base that comes first for no calls.
        """
        if option.action not in (CLOSE, MOVE) or option.atom_levels is None:
            return np.nan, np.nan
        levels = np.array([self._today.atoms["service_level"].to_numpy(), option.atom_levels])
        calls = own_area_calls(self._instance, self._today.plan, option.base) * ~np.isnan(levels).any(axis=0)
        if not calls.any():
            return np.nan, np.nan
        before, after = np.nan_to_num(levels) @ calls / calls.sum()
        return float(before), float(after)

    def own_area_change(self, option: SiteOption) -> float:
        before, after = self.own_area_levels(option)
        return after - before

    def has_alternatives(self, action: str) -> bool:
        """Whether several options of this kind were weighed, so that one of them can be called the best."""
        return sum(option.summary is not None for option in self.by_action.get(action, ())) > 1

    def atoms_that(self, option: SiteOption, sign: int) -> list[str]:
        """Those that gain (1) or lose (-1) noticeably, most first."""
        change = sign * self.atom_changes(option)
        return [
            self._today.instance.atoms.names[k]
            for k in np.argsort(-change, kind="stable")[: (change >= _NOTICEABLE).sum()]
        ]

    def who_is_affected(self, option: SiteOption) -> Iterator[str]:
        """Where most of its gain in calls falls, and most of its loss."""
        for sign, word in ((1, "Gains"), (-1, "Losses")):
            change = sign * self.atom_changes(option)
            calls = (change >= _NOTICEABLE) * change * self._today.atoms["calls"].to_numpy()
            if where := main_localities(self._localities, calls):
                yield f"{word}: {where}"

    @cached_property
    def _localities(self) -> list[str]:
        return localities(self._instance)

    def _gain(self, action: str) -> float:
        return self.change(self.best[action], "service_level") if action in self.best else -np.inf

    def helps(self, action: str) -> bool:
        return self._gain(action) >= _HELPS

    def name_of(self, option: SiteOption) -> str:
        if option.action == NEW:
            return f"{option.base} ({self.location_phrase(option.base)})"
        return f"{option.base} \u2192 {option.to}" if option.to else option.base or "all"

    def location_phrase(self, site: str) -> str:
        """Of one on new ground."""
        assert self.study.ground is not None
        sites, road_names = self.study.ground.sites, self.study.ground.road_names
        return location_phrase(self._instance, sites.points[:, [sites.index[site]]], road_names[sites.index[site]])

    @property
    def _new_ground_wins(self) -> bool:
        is_worse = NEW in self.best and ADD in self.best and self.best[NEW].breaks and not self.best[ADD].breaks
        return self._gain(NEW) >= max(self._gain(ADD), 0) + _HELPS and not is_worse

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
        before, after = self.own_area_levels(option)
        if np.isnan(before):
            return f"{option.base} has no area of its own, since another base comes first for every call."
        return (
            f"In the area that {option.base} now answers first, the share reached in time would go from "
            f"{percent(before, 1)} to {percent(after, 1)} ({points(after - before)} points)."
        )

    def _on_new_ground(self) -> Iterator[str]:
        if not self._new_ground_wins:
            yield "That is no better than a listed site."
        elif ADD in self.best:
            yield f"That is {100 * (self._gain(NEW) - self._gain(ADD)):.2f} points more than at {self.best[ADD].base}."
        if self._instance.landscape.rule is None:
            yield "Its drives are only estimated, from the nearest base's in travel.csv, so check them."
        if any(region.listed is not None for region in self._instance.geographies):
            yield "A new site comes after every base on the lists in dispatch.csv, so it might do more."

    def _broken(self, option: SiteOption) -> list[str]:
        """What today's plan keeps and it does not. Under one target, its verdict says that."""
        has_several = not has_only_target(self._instance)
        return [self._instance.lead.name] * (option.breaks_service_level and has_several) + [*option.breaks]

    def _verdict(self, option: SiteOption) -> str:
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
        others = [self.change(other, "service_level") for other in self.by_action[option.action] if other.breaks]
        unless = " without breaking another standard" if max(others, default=0) >= _HELPS else ""
        return f"{what}: none gains {100 * _HELPS:g} points{unless}."

    def _effect(self, option: SiteOption) -> str:
        assert option.summary is not None
        after = (
            f"{percent(option.summary['service_level'], 1)} of {lead_calls(self._instance)} would be reached in time "
            f"({points(self.change(option, 'service_level'))} points)"
        )
        if self._has_a_worst:
            worst = percent(option.summary["worst_period_service_level"], 1)
            after += f", and {worst} in the worst {worst_period_noun(self._instance)}"
        if option.gain:
            after = self._gain_phrase(option)
        if option.unsure:
            return f"{after}. Whether it meets the standards is too close to call: check it with `shiftcube whatif`."
        names = self._broken(option)
        which = (
            count(len(names), "standard")
            if len(names) > _MOST_NAMED
            else joined([f"\u201c{name}\u201d" for name in names] or [""])
        )
        broken = f" It would break {which}, which today's plan keeps." if names else ""
        if has_only_target(self._instance):
            verdict = f"target would be {'met' if option.summary['meets_target'] else 'missed'}"
            return f"{after}{'. The' if option.gain else ', so the'} {verdict}.{broken}{self._doubt(option)}"
        every = "Every" if option.summary["meets_target"] else "Not every"
        return f"{after}.{broken or f' {every} standard would be met.'}{self._doubt(option)}"

    def _gain_phrase(self, option: SiteOption) -> str:
        """Give only the changes, since levels measured on divided areas cannot be set beside today's figures."""
        whole, worst = (points(self.change(option, measure)) for measure in _MEASURES[:2])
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
        shortfall = self._instance.lead.required - self._today.summary[worst] - self.change(option, worst)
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
        worst = [f"Worst {worst_period_noun(self._instance)}, points"] if self._has_a_worst else []
        own_area = ["Own area, points"] if action == CLOSE else []
        figures = [
            "In time, points",
            *own_area,
            *worst,
            "Drive, min",
            "Target" if has_only_target(self._instance) else "Standards",
        ]
        rows = []
        for option in self.by_action[action][:most]:
            if option.summary is None:
                rows.append([f"{self.name_of(option)} ({option.note})", *[""] * len(figures)])
                continue
            travel = f"{round(self.change(option, 'mean_travel_minutes'), 2) + 0.0:+.2f}"
            changes = [points(self.change(option, measure)) for measure in _MEASURES[: 1 + self._has_a_worst]]
            if own_area:
                local = self.own_area_change(option)
                changes.insert(1, "" if np.isnan(local) else points(local))
            rows.append(
                [
                    self.name_of(option),
                    *changes,
                    travel,
                    self._verdict(option),
                ]
            )
        return ["Site" if action in (ADD, NEW) else "Base", *figures], rows

    @property
    def ground_note(self) -> str:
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


def sites_contents(study: SiteStudy, detail: bool) -> Contents:
    report, instance = SitesReport(study), study.today.instance
    summary, files = result_contents(
        study.today, detail, page="sites.html", sites=report, titles=TITLES, change_map=change_map, gain_map=gain_map
    )
    rows, atoms = [], []
    for action, options in report.by_action.items():
        for rank, option in enumerate(options, 1):
            found, which = option.summary or {}, {"action": action, "base": option.base, "to": option.to}
            plan_file = f"plan-{action}-{rank}.csv" if found and rank <= _PLANS_KEPT else ""
            measures = {
                name: value
                for key in _MEASURES
                for name, value in ((key, found.get(key)), (f"{key}_change", report.change(option, key)))
            }
            lists = {
                name: "; ".join(report.atoms_that(option, sign)[:10])
                for name, sign in (("atoms_gaining", 1), ("atoms_losing", -1))
            }
            rows.append(
                which
                | {
                    "rank": rank,
                    **measures,
                    "meets_target": found.get("meets_target"),
                    "breaks": "; ".join(option.breaks),
                    **lists,
                    "note": option.note,
                    "plan": plan_file,
                    "own_area_service_level_change": report.own_area_change(option),
                    "unsure": option.unsure,
                }
            )
            if plan_file:
                files[plan_file] = plan_table(instance, option.plan)
            if found:
                atoms.append(
                    pd.DataFrame(
                        which
                        | {
                            "atom": instance.atoms.names,
                            "service_level": option.atom_levels,
                            "change": report.atom_changes(option),
                        }
                    )
                )
    files |= {
        "sites.csv": pd.DataFrame(rows),
        "site_atoms.csv": pd.concat(atoms) if atoms else pd.DataFrame(columns=["action"]),
    }
    for action, option in report.best.items():
        summary |= {f"best_{action}": option.base, f"best_{action}_change": report.change(option, "service_level")}
        summary |= {"best_move_to": option.to} if option.to else {}
    return summary, files | _ground_files(report)


def _ground_files(report: SitesReport) -> Files:
    if (ground := report.study.ground) is None:
        return {}
    (lat, lon), ranked = ground.points, [option.base for option in report.by_action[NEW]]
    screened = pd.DataFrame({"lat": lat, "lon": lon, "estimated_change": ground.gains})
    sites = pd.DataFrame({"base": ground.sites.names, "lat": ground.sites.lat, "lon": ground.sites.lon})
    return {
        "new_ground.csv": screened.sort_values("estimated_change", ascending=False, kind="stable"),
        "new_sites.csv": sites.set_index("base")
        .loc[ranked]
        .assign(notes=list(map(report.location_phrase, ranked)))
        .reset_index(),
    }
