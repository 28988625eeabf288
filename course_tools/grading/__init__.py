"""Marking a class: run each submission in isolation, judge it outside, and report."""
