"""Measurements too long for the tests. Each make target writes its tables into docs/."""
