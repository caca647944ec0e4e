"""The unobserved-components model of Busetti (2003)."""
