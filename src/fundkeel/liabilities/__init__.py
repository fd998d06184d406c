"""Are the liabilities covered?"""
