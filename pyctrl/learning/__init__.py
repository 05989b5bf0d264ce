"""Demonstrations to skills."""
