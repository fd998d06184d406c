"""Turbulence and the Markov switching model."""
