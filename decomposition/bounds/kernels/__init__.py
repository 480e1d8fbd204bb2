"""The compiled loops of the Lagrangian bound."""
