"""Calendars, the interval that a time stamp stands for, and values that accumulate."""
