"""Univariate volatility models, their forecasts, diagnostics and VaR backtests."""
