"""The best settings of a study's sweeps as a table, and in words."""

from lsqn.report.analysis.costs import Costs
from lsqn.report.analysis.tuning import CHEAPEST, FOLDS, ROBUST_ENOUGH, SHUFFLES, Tuning
from lsqn.report.ranking_tables import p_text, ratio_text
from lsqn.report.render.table import Table
from lsqn.report.render.wording import plural

_HEADINGS = [
    "best setting", "of", "solved", "ratio", "held-out solved", "held-out ratio", "p", "finding",
]  # fmt: skip


def tuning_tables(costs: Costs, found: list[Tuning]) -> list[Table]:
    """One, unless nothing is swept or solved."""
    if not any(each.solved for each in found):
        return []
    rows = [
        [
            each.best,
            str(len(each.settings)),
            str(each.solved),
            ratio_text(each.ratio),
            "" if each.held_out_solved is None else f"{each.held_out_solved:.1f}",
            ratio_text(each.held_out_ratio),
            p_text(each.p),
            each.finding,
        ]
        for each in found
    ]
    groups = f"{plural(found[0].groups, 'group')} of related problems"
    method = (
        f"The held-out figures are those to report. They are cross-validated: the {groups} are "
        f"dealt into {FOLDS} folds, {SHUFFLES} times over, and each fold is scored with the "
        "setting that is best on the others. p: sign-flip test over the groups, corrected for the "
        "number of settings."
        if found[0].groups >= FOLDS
        else f"Cross-validation needs {FOLDS} folds, and this study has only {groups}."
    )
    choice = (
        "The best setting solves the most, and then has the lowest ratio. It was chosen on these "
        "problems, so its figures may flatter it."
    )
    if any(each.aim == CHEAPEST for each in found):
        choice += (
            f" A second row gives the cheapest setting that solves at least {ROBUST_ENOUGH:.0%} as "
            "many."
        )
    title = f"Best setting of each sweep: {costs.measure.words} against {found[0].reference}"
    return [Table("sweep", title, _HEADINGS, rows, notes=[choice, method])]


def tuning_verdict(costs: Costs, found: list[Tuning]) -> list[str]:
    return [_in_words(each, costs.measure.words) for each in found if each.solved]


def _in_words(tuning: Tuning, words: str) -> str:
    kind = "cheapest" if tuning.aim == CHEAPEST else "best"
    line = f"The {kind} of {len(tuning.settings)} settings of {tuning.solver} is {tuning.best}"
    line += f", which solved {plural(tuning.solved, 'case')}"
    if tuning.best == tuning.reference or tuning.ratio is None:
        return f"{line}."
    line += f" with {ratio_text(tuning.ratio)} times the {words} of {tuning.reference}."
    if tuning.held_out_ratio is None:
        return f"{line} There are too few unrelated problems to tell whether that is luck."
    line += f" On problems that it was not tuned on, expect {ratio_text(tuning.held_out_ratio)}"
    return line + (", which is no clear difference." if tuning.finding == "unclear" else ".")
