"""Chooses the plugins, lets the method fit the job, and notes which of them it used."""
