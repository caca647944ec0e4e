"""What every kind of output shares: LaTeX, CSV, pictures and progress."""
