"""Run a student's code somewhere safe. Nothing here is ever given a solution or the seed."""
