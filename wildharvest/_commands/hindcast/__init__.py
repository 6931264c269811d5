"""`hindcast`: would a fit to the earlier censuses have foreseen the later ones?"""
