"""Files: tables of readings coming in, and the field going out."""
