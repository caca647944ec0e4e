"""From quantiles to a fitted surface, a table file and its exports."""
