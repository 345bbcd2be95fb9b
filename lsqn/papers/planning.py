"""A plan whose spec names only layouts that exist."""

from lsqn.experiment.execution.run import Run
from lsqn.experiment.spec.plan import make_plan
from lsqn.experiment.spec.reading import Spec
from lsqn.papers.catalogue import find_layout


def checked_plan(spec: Spec) -> list[Run]:
    for node in spec.tables:
        with node.blamed():
            find_layout(node.text("a table"))
    return make_plan(spec)
