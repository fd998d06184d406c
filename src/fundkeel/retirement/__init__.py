"""Will the members retire on enough?"""
