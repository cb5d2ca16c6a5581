"""Swarms on one machine, for the end-to-end tests, the benchmark and the demonstration."""
