"""Survival, growth and recruitment as functions of size, fitted to measured plants."""
