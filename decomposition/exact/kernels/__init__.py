"""The compiled loops of the exact method, and those for capacity cuts, which the Lagrangian bound shares."""
