"""What should the fund hold in this market?"""
