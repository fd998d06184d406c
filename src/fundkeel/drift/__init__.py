"""Are the managers drifting from their mandates?"""
