def test_listing_the_solvers_does_not_load_scipys_optimisers(lsqn_python):
    """Every worker lists them, and that import alone takes about half a second."""
    printed = lsqn_python("""
        import sys
        from lsqn.solvers.catalogue import all_solvers
        print("swift" in all_solvers(), "scipy.optimize" in sys.modules)
    """)
    assert printed.split() == ["True", "False"]
