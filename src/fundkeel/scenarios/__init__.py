"""Simulated paths of returns, and scenario trees."""
