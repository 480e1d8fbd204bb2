"""Reading and writing files: cases, benchmarks and plans."""
