"""What is written beside a plan: the HTML report, spreadsheets, GeoJSON and benchmark solutions."""
