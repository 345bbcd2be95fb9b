"""The solvers, a method to a module. The catalogue imports every module here."""
