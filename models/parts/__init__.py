"""What the compact models and the masters share."""
