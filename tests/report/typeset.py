"""Compile LaTeX, and read what it printed."""

import shutil
import subprocess

import pytest

needs_latex = pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")),
    reason="needs pdflatex and pdftotext (Debian: texlive-latex-recommended lmodern poppler-utils)",
)


def compiled(folder):
    """The text of each page of report.tex, and TeX's log."""
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "report.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, errors="replace", check=False)
    assert done.returncode == 0, done.stdout[-2000:]
    text = subprocess.check_output(["pdftotext", "-layout", "report.pdf", "-"], cwd=folder)
    return text.decode().split("\f")[:-1], done.stdout
