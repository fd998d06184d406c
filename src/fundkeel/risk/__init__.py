"""Volatility, VaR and CVaR of a portfolio, with exact gradients and contributions."""
