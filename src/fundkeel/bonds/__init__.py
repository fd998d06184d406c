"""Schedules, curves, prices, key rates and swaps."""
