"""The papers' main claims, each beside what our runs measure."""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import geometric_mean

import pandas as pd

from lsqn.base.status import Status
from lsqn.report.grid import NEAR
from lsqn.report.layouts import al_baali
from lsqn.report.layouts.general import summary_of
from lsqn.report.outcomes import by_memory, family
from lsqn.report.table import Table

# Whether the claim holds, and what was measured.
Finding = tuple[bool, str]


@dataclass(frozen=True)
class Claim:
    text: str
    # The shipped spec whose runs decide it.
    config: str
    measure: Callable[[pd.DataFrame], Finding]


def claims_table(paper: str, claims: list[Claim], runs: dict[str, pd.DataFrame]) -> Table:
    rows = []
    for claim in claims:
        if claim.config in runs:
            holds, measured = claim.measure(runs[claim.config])
            verdict = "holds" if holds else "does not hold"
            on_stand_in = " on the stand-in" if runs[claim.config].stand_in.all() else ""
            rows.append([claim.text, measured, verdict + on_stand_in])
    headings = ["The paper says", "We measure", "Verdict"]
    return Table(f"{paper}-claims", "Claims", headings, rows, text_columns=3, prose=True)


def _solved_by_all(runs: pd.DataFrame, column: str = "nfe") -> pd.DataFrame:
    """A column for each solver, and a row for each problem that all of them solved."""
    done = runs[runs.status == Status.CONVERGED].fillna({"seed": 0})
    table = done.pivot(index=["problem", "n", "seed"], columns="solver", values=column)
    return table.reindex(columns=runs.solver.unique()).dropna().astype(float)


def _listed(values: pd.Series, form: str = ",.0f") -> str:
    return ", ".join(f"{name} {value:{form}}" for name, value in values.items())


def _least_total(winner: str, among: list[str], column: str = "nfe") -> Callable[..., Finding]:
    def measure(runs: pd.DataFrame) -> Finding:
        table = _solved_by_all(runs[runs.solver.isin(among)], column)
        totals = table.sum()
        return totals.idxmin() == winner, f"total {column} of {len(table)} runs: {_listed(totals)}"

    return measure


def _m6_is_best(runs: pd.DataFrame) -> Finding:
    nfe, itn = _solved_by_all(runs).sum(), _solved_by_all(runs, "itn").sum()
    measured = f"total nfe: {_listed(nfe)}; fun/itn of M6: {nfe['M6'] / itn['M6']:.2f}"
    return nfe.idxmin() == itn.idxmin() == "M6", measured


def _lsr1_ratio(
    total: str, expected: Callable[[float], bool], most_m: int
) -> Callable[..., Finding]:
    def measure(runs: pd.DataFrame) -> Finding:
        ratios = {}
        for m, labels in by_memory(runs).items():
            scores = dict(zip(map(family, labels), summary_of(runs, labels).scores, strict=True))
            if m is not None and m <= most_m:
                ratios[f"m={m}:"] = scores["L-SR1"][total] / scores["L-BFGS"][total]
        measured = f"{total}, L-SR1 over L-BFGS: {_listed(pd.Series(ratios), '.2f')}"
        return all(map(expected, ratios.values())), measured

    return measure


LU = [
    Claim(
        "Of the traditional scalings the largest, M3, is slightly the best.",
        "lu-set2",
        _least_total("M3", ["M1", "M2", "M3"]),
    ),
    Claim(
        "With any of them L-SR1 needs more evaluations than L-BFGS (M4).",
        "lu-set2",
        _least_total("M4", ["M1", "M2", "M3", "M4"]),
    ),
    Claim(
        "Dense OSSR1 is generally worse than SR1.",
        "lu-set1",
        _least_total("SR1", ["SR1", "OSSR1"], "itn"),
    ),
    Claim("L-OSSR1 (M5) beats L-SR1 with M3.", "lu-set4-ossr1", _least_total("M5", ["M3", "M5"])),
    Claim("M6 is the best scaling, with fun/itn of 1.20.", "lu-set4-scalings", _m6_is_best),
    Claim(
        "For m = 4 to 8, L-SR1 needs a little fewer iterations than L-BFGS.",
        "lu-set3",
        _lsr1_ratio("tot_itn", lambda ratio: ratio < 1, most_m=8),
    ),
    Claim(
        "L-SR1 always needs more function evaluations.",
        "lu-set3",
        _lsr1_ratio("tot_fun", lambda ratio: ratio > 1, most_m=10),
    ),
    Claim(
        "L-SR1 needs fewer gradient evaluations.",
        "lu-set3",
        _lsr1_ratio("tot_grd", lambda ratio: ratio < 1, most_m=10),
    ),
]

_PLAIN, _TESTED, _ALWAYS = "p=0", "p=21 eps=1e-6", "p=21 eps=0"


def _mean_ratios(runs: pd.DataFrame, column: str, over: str, under: str) -> tuple[float, str]:
    """Our geometric mean without the stand-ins, and words for it beside that of his same rows.

    He gives no rule for his averages. A ratio of sums would be that of BVP, whose count is erratic.
    """
    table = _solved_by_all(runs[~runs.stand_in], column)
    published = al_baali.published_by_problem()
    rows = [published[problem, str(n)] for problem, n, _ in table.index]
    ours = geometric_mean(table[over] / table[under])
    his = geometric_mean(row[over][column] / row[under][column] for row in rows)
    return ours, (
        f"{ours:.2f} times the {column}, in the geometric mean of the {len(rows)} problems that "
        f"are not stand-ins; his own rows for them give {his:.2f}"
    )


def _saves_evaluations(runs: pd.DataFrame) -> Finding:
    ratio, measured = _mean_ratios(runs, "nfe", _TESTED, _PLAIN)
    return abs((1 - ratio) / 0.30 - 1) <= NEAR, measured


def _costs_updates(runs: pd.DataFrame) -> Finding:
    ratio, measured = _mean_ratios(runs, "nu", _TESTED, _PLAIN)
    return abs(ratio / 2.14 - 1) <= NEAR, measured


def _criterion_helps(runs: pd.DataFrame) -> Finding:
    ratio, measured = _mean_ratios(runs, "nu", _TESTED, _ALWAYS)
    evaluations, _ = _mean_ratios(runs, "nfe", _TESTED, _ALWAYS)
    return ratio * evaluations < 1, f"{evaluations:.2f} times the nfe and {measured}"


def _more_updates_help(runs: pd.DataFrame) -> Finding:
    always = runs[runs.options.map(lambda options: options["eps"] == 0)]
    ratios = pd.Series({f"m={m}:": p.nfe.iloc[-1] / p.nfe.iloc[0] for m, p in always.groupby("m")})
    return bool((ratios < 1).all()), f"nfe at p = 9m over p = 0, ε = 0: {_listed(ratios, '.2f')}"


AL_BAALI = [
    Claim("On Q20, more extra updates mean fewer evaluations.", "al-baali-q20", _more_updates_help),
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


def _row_ratios(runs: pd.DataFrame, over: str, under: str) -> pd.Series:
    """For each row of the table, one solver's mean nfe over another's."""
    table = _solved_by_all(runs[runs.solver.isin([over, under])])
    means = table.groupby(["problem", "n"]).mean()
    return means[over] / means[under]


def _same_as_bfgs(runs: pd.DataFrame) -> Finding:
    ratios = pd.concat([_row_ratios(runs, name, "BFGS") for name in ("A3", "A3HH")])
    measured = f"their nfe is {ratios.min():.2f} to {ratios.max():.2f} of BFGS's"
    return bool(((ratios - 1).abs() <= 0.1).all()), measured


def _a5_saves(runs: pd.DataFrame) -> Finding:
    savings = 1 - _row_ratios(runs, "A5", "BFGS")
    measured = f"median {savings.median():.0%}, range {savings.min():.0%} to {savings.max():.0%}"
    return 0.25 <= savings.median() <= 0.60, measured


def _beats(winner: str, loser: str) -> Callable[[pd.DataFrame], Finding]:
    def measure(runs: pd.DataFrame) -> Finding:
        ratios = _row_ratios(runs, winner, loser)
        solved = (runs.status == Status.CONVERGED).groupby(runs.solver).sum()
        measured = f"{winner} solves {solved[winner]} runs and {loser} {solved[loser]}"
        if ratios.empty:
            return solved[winner] > solved[loser], measured
        mean = geometric_mean(ratios)
        measured += f"; where both do, nfe of {winner} over {loser} is {mean:.2f} (geometric mean)"
        return mean < 1 and solved[winner] >= solved[loser], measured

    return measure


SIEGEL = [
    Claim("A3 and A3HH perform much like BFGS.", "siegel-full", _same_as_bfgs),
    Claim("A5 typically saves 25-60% of BFGS's evaluations.", "siegel-full", _a5_saves),
    Claim("A6 performs poorly.", "siegel-limited", _beats("Nocedal", "A6")),
    Claim("A8 clearly beats Nocedal's method.", "siegel-limited", _beats("A8", "Nocedal")),
    Claim("On CUTEst too, A8 beats Nocedal's method.", "siegel-cutest", _beats("A8", "Nocedal")),
    Claim(
        "Geometric scaling improves Nocedal's method.",
        "siegel-cutest",
        _beats("Nocedal-geo", "Nocedal"),
    ),
    Claim("A9 performs worse than A8.", "siegel-cutest", _beats("A8", "A9")),
]
