"""The built-in problems, a family to a module. The catalogue imports every module here."""
