"""Integral projection: the equations of a scenario in which a trait has a mesh.

Ellner, Childs and Rees (2016), Data-driven Modelling of Structured Populations.
"""
