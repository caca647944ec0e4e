"""The seasonal error-correction model."""
