"""Distributions and joint laws."""
