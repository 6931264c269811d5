"""Do the two readings of a scenario agree with each other, and with the papers?"""
