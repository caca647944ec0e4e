"""Tables as code and data for other programs."""
