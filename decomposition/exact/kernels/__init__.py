"""The compiled loops of the exact method."""
