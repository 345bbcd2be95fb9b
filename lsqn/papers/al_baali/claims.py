"""Al-Baali's main claims."""

from statistics import fmean, geometric_mean

import pandas as pd

from lsqn.papers.al_baali.layouts import published_by_problem
from lsqn.papers.claims import Claim, Finding, named_figures, solved_by_all
from lsqn.papers.printed import NEAR, published_rows

_PLAIN, _TESTED, _ALWAYS = "p=0", "p=21 eps=1e-6", "p=21 eps=0"
_FULL = "m=200"


def _mean_ratios(runs: pd.DataFrame, column: str, over: str, under: str) -> tuple[float, str]:
    """Our geometric mean without the stand-ins, and words for it beside that of his same rows.

    He gives no rule for his averages. A ratio of sums would be that of BVP, whose count is erratic.
    """
    table = solved_by_all(runs[~runs.stand_in], column)
    published = published_by_problem()
    rows = [published[problem, str(n)] for problem, n, _ in table.index]
    ours = geometric_mean(table[over] / table[under])
    his = geometric_mean(row[over][column] / row[under][column] for row in rows)
    return ours, (
        f"{ours:.2f} times the {column}, in the geometric mean of the {len(rows)} problems that "
        f"are not stand-ins; his own rows for them give {his:.2f}"
    )


def _saves_evaluations(runs: pd.DataFrame) -> Finding:
    """His 30% is read as the mean of nfe(p = 0) / nfe(p = 21), less 1. His table fits that."""
    table = solved_by_all(runs[~runs.stand_in])
    his = {
        key: row[_PLAIN]["nfe"] / row[_TESTED]["nfe"] for key, row in published_by_problem().items()
    }
    ours = fmean(table[_PLAIN] / table[_TESTED])
    same_rows = fmean(his[problem, str(n)] for problem, n, _ in table.index)
    return abs((ours - 1) / 0.30 - 1) <= NEAR, (
        f"nfe at p = 0 over p = 21 has a mean of {ours:.2f} on the {len(table)} problems that are "
        f"not stand-ins; his rows give {same_rows:.2f} on those and {fmean(his.values()):.3f} on "
        f"all {len(his)}. That he means this average is an inference"
    )


def _costs_updates(runs: pd.DataFrame) -> Finding:
    ratio, measured = _mean_ratios(runs, "nu", _TESTED, _PLAIN)
    return abs(ratio / 2.14 - 1) <= NEAR, measured


def _criterion_helps(runs: pd.DataFrame) -> Finding:
    ratio, measured = _mean_ratios(runs, "nu", _TESTED, _ALWAYS)
    evaluations, _ = _mean_ratios(runs, "nfe", _TESTED, _ALWAYS)
    return ratio * evaluations < 1, f"{evaluations:.2f} times the nfe and {measured}"


def _more_updates_help(runs: pd.DataFrame) -> Finding:
    always = runs[runs.options.map(lambda options: options.get("eps") == 0)]
    ratios = pd.Series({f"m={m}:": p.nfe.iloc[-1] / p.nfe.iloc[0] for m, p in always.groupby("m")})
    return bool(
        (ratios < 1).all()
    ), f"nfe at p = 9m over p = 0, ε = 0: {named_figures(ratios, '.2f')}"


def _beats_full_memory(runs: pd.DataFrame) -> Finding:
    counts = solved_by_all(runs[(runs.m == 40) | (runs.solver == _FULL)])
    extra = runs[(runs.m == 40) & runs.options.map(lambda options: options.get("p", 0) > 0)]
    fewer = int(counts[extra.solver].lt(counts[_FULL], axis=0).sum().sum())
    (full,) = published_rows("al-baali-m200")
    his = [int(row["nfe"]) for row in published_rows("al-baali-1-4", "4") if row["p"] != "0"]
    return 2 * fewer > len(extra), (
        f"{fewer} of {len(extra)} choices with p > 0 do; in his Table 4, "
        f"{sum(nfe < int(full['nfe']) for nfe in his)} of {len(his)}"
    )


CLAIMS = [
    Claim("On Q20, more extra updates mean fewer evaluations.", "al-baali-q20", _more_updates_help),
    Claim(
        "On Q20, m = 40 with most choices of p and ε needs fewer evaluations than m = 200.",
        "al-baali-q20",
        _beats_full_memory,
        needs=(_FULL,),
    ),
    Claim(
        "With p = 21 and ε = 1e-6, extra updates save about 30% of the evaluations.",
        "al-baali",
        _saves_evaluations,
    ),
    Claim("They raise nu about 2.14 times.", "al-baali", _costs_updates),
    Claim(
        "Testing the criterion is slightly more efficient than always making all p updates.",
        "al-baali",
        _criterion_helps,
    ),
]
