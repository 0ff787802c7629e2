"""The result folder of `shiftcube sites`: that of today's plan, with the tables and plans of the options."""

from typing import Any

import pandas as pd

from ...studies import SiteStudy
from ...studies.site_options import NEW, SiteOption
from ..files.tables import plan_table
from ..maps.gains import change_map, gain_map
from .contents import Contents, Files, result_contents
from .site_effects import SiteEffects
from .sites import TITLES, SitesReport

_MEASURES = ("service_level", "worst_period_service_level", "mean_travel_minutes", "cost")
_PLANS_KEPT = 3  # the plans of this many of each action's best options are written
_MOST_ATOMS_LISTED = 10


def sites_contents(study: SiteStudy, detail: bool) -> Contents:
    """Return the summary and the files of a site study's result folder."""
    report, instance = SitesReport(study), study.today.instance
    summary, files = result_contents(
        study.today, detail, page="sites.html", sites=report, titles=TITLES, change_map=change_map, gain_map=gain_map
    )
    rows, atoms = [], []
    for action, options in report.by_action.items():
        for rank, option in enumerate(options, 1):
            keys = {"action": action, "base": option.base, "to": option.to}
            plan_file = f"plan-{action}-{rank}.csv" if option.summary and rank <= _PLANS_KEPT else ""
            rows.append({**keys, "rank": rank, **_option_columns(report.effects, option, plan_file)})
            if plan_file:
                files[plan_file] = plan_table(instance, option.plan)
            if option.summary:
                levels = {"service_level": option.atom_levels, "change": report.effects.atom_changes(option)}
                atoms.append(pd.DataFrame({**keys, "atom": instance.atoms.names, **levels}))
    files["sites.csv"] = pd.DataFrame(rows)
    files["site_atoms.csv"] = pd.concat(atoms) if atoms else pd.DataFrame(columns=["action"])
    for action, option in report.best.items():
        summary[f"best_{action}"] = option.base
        summary[f"best_{action}_change"] = report.effects.change(option, "service_level")
        if option.to:
            summary["best_move_to"] = option.to
    return summary, files | _new_ground_files(report)


def _option_columns(effects: SiteEffects, option: SiteOption, plan_file: str) -> dict[str, Any]:
    """Return an option's cells in sites.csv, from its measures onward."""
    summary = option.summary or {}
    columns: dict[str, Any] = {}
    for measure in _MEASURES:
        columns[measure] = summary.get(measure)
        columns[f"{measure}_change"] = effects.change(option, measure)
    return columns | {
        "meets_target": summary.get("meets_target"),
        "breaks": "; ".join(option.breaks),
        "atoms_gaining": "; ".join(effects.atoms_that(option, 1)[:_MOST_ATOMS_LISTED]),
        "atoms_losing": "; ".join(effects.atoms_that(option, -1)[:_MOST_ATOMS_LISTED]),
        "note": option.note,
        "plan": plan_file,
        "own_area_service_level_change": effects.own_area_change(option),
        "unsure": option.unsure,
    }


def _new_ground_files(report: SitesReport) -> Files:
    """Return the tables of the screened points and of the new sites, best first, if the study has new ground."""
    ground = report.study.ground
    if ground is None:
        return {}
    lat, lon = ground.points
    screened = pd.DataFrame({"lat": lat, "lon": lon, "estimated_change": ground.gains})
    ranked = [option.base for option in report.by_action[NEW]]
    sites = pd.DataFrame({"base": ground.sites.names, "lat": ground.sites.lat, "lon": ground.sites.lon})
    sites = sites.set_index("base").loc[ranked].assign(notes=[report.location_phrase(site) for site in ranked])
    return {
        "new_ground.csv": screened.sort_values("estimated_change", ascending=False, kind="stable"),
        "new_sites.csv": sites.reset_index(),
    }
