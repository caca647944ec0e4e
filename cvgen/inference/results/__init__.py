"""How a result is shown: as text, as HTML, as JSON and as a figure."""
