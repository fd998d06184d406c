"""Where does the risk come from?"""
