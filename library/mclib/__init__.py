"""Helpers for drive scripts."""
