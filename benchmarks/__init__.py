"""One benchmark for each published figure: `python -m benchmarks NAME`."""
