"""Measures certattack beside libFAUDES and OpenFst. Run it with `python -m benchmarks`."""
