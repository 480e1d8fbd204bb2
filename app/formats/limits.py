"""The largest inputs that are read. Each is far above real use, and is there to stop a wrong file early.

The limits on depots hold for a `Problem` that is built in Python too: see `fleetfit.core.problem.consistency`.
"""

FILE_BYTES = 500_000_000
"""One file; for a workbook, its unpacked size."""

ROWS = 5_000_000
"""One table, or all order files together."""

SHEET_CELLS = 30_000_000
"""The rectangle that holds the values of a sheet."""

DAYS = 10_000
STOPS_A_DAY = 20_000
VEHICLE_TYPES = 1_000
MATRIX_PLACES = 10_000
