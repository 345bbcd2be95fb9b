"""A paper's spec, without the problems whose SIF files cannot be had."""

import os
from pathlib import Path

from lsqn.base.errors import InputError
from lsqn.base.shipped import CONFIGS, SETS, yaml_files
from lsqn.experiment.spec.problem_entries import read_problem_entry, read_set
from lsqn.experiment.spec.reading import Spec, read_spec
from lsqn.experiment.spec.yaml_tree import Node, read_document
from lsqn.papers.missing_files import sentence_on
from lsqn.problems.problem_recipe import sif_name
from lsqn.problems.sif.collection import find_listed
from lsqn.problems.sif.download import download_folder, is_whole
from lsqn.problems.sif.files import fetch_ahead, find_file


def tables_in(config: str) -> list[Node]:
    """The tables that a shipped spec names. Unlike loading it, this downloads nothing."""
    root, _ = read_document(CONFIGS / f"{config}.yaml")
    return root.fields("a spec")["tables"].items("tables")


def load_what_can_run(config: str) -> tuple[Spec, str]:
    """The spec, and a sentence on the problems that were taken out of it, if any were.

    A spec with SIF problems names them by one shipped set, and repeats that set's `stop` and `m`.
    """
    root, text = read_document(CONFIGS / f"{config}.yaml")
    fields, left_out = root.fields("a spec"), ""
    name, sets = fields["problems"].content, yaml_files(SETS)
    if isinstance(name, str) and name in sets:
        kept, left_out = _members_at_hand(sets[name])
        if left_out:
            root = Node(fields | {"problems": Node(kept)}, root.place)
    return read_spec(root, CONFIGS, config, text), left_out


def _members_at_hand(path: Path) -> tuple[list[Node], str]:
    members = read_set(path).fields("a problem set")["problems"].items("problems")
    entries = [read_problem_entry(member, SETS)[0] for member in members]
    files = [sif_name(entry.name) for entry in entries]
    faults = []
    try:
        fetch_ahead(filter(None, files))
    except InputError as error:
        faults.append(error)
    kept, lost = [], []
    for member, entry, file in zip(members, entries, files, strict=True):
        if file is None or _is_at_hand(file, faults):
            kept.append(member)
        else:
            lost.append(entry.label or file)
    return kept, sentence_on(lost, faults[0]) if lost else ""


def _is_at_hand(name: str, faults: list[InputError]) -> bool:
    """It starts no download, so a network that is down is waited for only once."""
    listed = find_listed(name)
    if listed and not os.environ.get("MASTSIF"):
        return is_whole(listed, download_folder())
    try:
        find_file(name, SETS)
    except InputError as error:
        faults.append(error)
        return False
    return True
