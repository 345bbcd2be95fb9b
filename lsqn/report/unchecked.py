"""Mark imported runs wherever a report shows them."""

from dataclasses import replace

from lsqn.experiment.store.record import Record
from lsqn.report.render.wording import plural

# It stands before a label, whose end is read for the solver's m.
_MARK = "unchecked "


def import_cautions(record: Record) -> list[str]:
    """Of one source."""
    if record.runs.checked.all():
        return []
    line = f"{record.name}: {plural(len(record.runs), 'imported run')}, not checked by lsqn."
    return [" ".join([line, *record.assumptions])]


def with_marked_labels(record: Record) -> Record:
    """For tables that have no place for a mark but the solver's name."""
    runs = record.runs
    return replace(
        record, runs=runs.assign(solver=runs.solver.where(runs.checked, _MARK + runs.solver))
    )
