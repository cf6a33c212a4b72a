"""Whole-process benchmarks of sufflow and its peers."""
