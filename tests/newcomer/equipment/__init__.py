"""Stands for the integration's folder of families."""
