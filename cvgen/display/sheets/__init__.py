"""One layout of a printed table, and its spelling as text, Markdown, HTML and LaTeX."""
