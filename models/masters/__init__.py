"""Masters: models that choose among given columns or routes."""
