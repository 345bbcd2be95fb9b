from importlib import import_module

import pytest

import lsqn
from lsqn.moved import MOVED


@pytest.mark.parametrize("old", MOVED)
def test_an_old_module_has_the_names_of_its_new_homes(old):
    module = import_module(f"lsqn.{old}")
    for new in MOVED[old].split():
        home = import_module(f"lsqn.{new}")
        assert home.__spec__.name == home.__name__ == f"lsqn.{new}"
        assert {name for name in vars(home) if not name.startswith("_")} <= set(vars(module))


def test_a_module_that_moved_whole_is_the_same_object():
    assert lsqn.errors is import_module("lsqn.base.errors")


def test_other_names_are_still_missing():
    with pytest.raises(ModuleNotFoundError):
        import_module("lsqn.solvers.absent")
    assert not hasattr(import_module("lsqn.experiment.store"), "absent")


def test_nothing_is_loaded_before_it_is_asked_for(lsqn_python):
    code = """
        import sys, lsqn.experiment.spec, lsqn.experiment.store
        print(*sorted(name for name in sys.modules if name.startswith("lsqn.")))
    """
    loaded = ["experiment", "experiment.spec", "experiment.store", "moved"]
    assert lsqn_python(code).split() == [f"lsqn.{name}" for name in loaded]
