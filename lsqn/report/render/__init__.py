"""Tables and charts as text, LaTeX, plots and a page. Nothing here knows a solver."""
