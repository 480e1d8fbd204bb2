"""The steps of `baseline`: from the records on the orders to routes, their vehicles, breaches and calibration."""
