"""Answers that rest on all the readings, later ones too."""
