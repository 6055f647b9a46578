"""Alembic migrations. `service.store.migrate` runs them, in a transaction that it opens."""
