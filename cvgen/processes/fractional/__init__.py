"""Series that are fractionally integrated at the zero and the seasonal frequencies."""
