"""The one table reader. A file or frame becomes a Grid of cells; a Schema turns that into a Table of named columns."""

from fleetfit.formats.tables.columns import Column, Schema
from fleetfit.formats.tables.context import Context
from fleetfit.formats.tables.grid import Grid
from fleetfit.formats.tables.loading import load_grid
from fleetfit.formats.tables.table import Table

__all__ = ["Column", "Context", "Grid", "Schema", "Table", "load_grid"]
