"""SQL. The log of readings and model changes is the truth; checkpoints can be rebuilt from it.

Functions here take a connection. Only `Database` opens and commits transactions.
"""
