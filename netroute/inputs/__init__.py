"""Readers for users' inputs: stop lists, fleets, schedules, counts and events."""
