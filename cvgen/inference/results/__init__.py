"""What a test returns, and how it is shown: as text, HTML, JSON and a figure."""
