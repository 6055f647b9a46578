"""Sessions, their log, their checkpoints, and API keys."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def _session_key() -> sa.Column[int]:
    owner = sa.ForeignKey("sessions.key", ondelete="CASCADE")
    return sa.Column("session_key", sa.BigInteger, owner, primary_key=True)


def upgrade() -> None:
    op.create_table(
        "sessions",
        sa.Column("key", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("owner", sa.Text, nullable=False),
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("settings", sa.Text, nullable=False),
        sa.Column("warnings", sa.Text, nullable=False),
        sa.Column("created_at", sa.Text, nullable=False),
        sa.Column("revision", sa.BigInteger, nullable=False),
        sa.Column("next_id", sa.BigInteger, nullable=False),
        sa.Column("observation_count", sa.BigInteger, nullable=False),
        sa.Column("latest_time", sa.Double),
        sa.Column("latest_stop", sa.BigInteger, nullable=False),
        sa.UniqueConstraint("owner", "id", name="sessions_owner_id"),
    )
    op.create_table(
        "observations",
        _session_key(),
        sa.Column("id", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("time", sa.Double, nullable=False),
        sa.Column("position", sa.Double, nullable=False),
        sa.Column("value", sa.Double, nullable=False),
        sa.Column("std", sa.Double, nullable=False),
        sa.Column("sensor", sa.Text),
        sa.Column("error_group", sa.BigInteger),
        sa.Column("error_row", sa.LargeBinary),
        sa.Column("innovation", sa.Double, nullable=False),
        sa.Column("innovation_std", sa.Double, nullable=False),
        sa.Column("outlier", sa.Boolean, nullable=False),
        sa.Column("log_likelihood", sa.Double, nullable=False),
    )
    op.create_index("observations_by_time", "observations", ["session_key", "time"])
    op.create_table(
        "model_changes",
        _session_key(),
        sa.Column("id", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("time", sa.Double, nullable=False),
        sa.Column("flow", sa.Text, nullable=False),
    )
    op.create_table(
        "checkpoints",
        _session_key(),
        sa.Column("stop", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("time", sa.Double, nullable=False),
        sa.Column("version", sa.Integer, nullable=False),
        sa.Column("state", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "api_keys",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("digest", sa.Text, nullable=False),
        sa.Column("owner", sa.Text, nullable=False),
        sa.Column("label", sa.Text),
        sa.Column("read_only", sa.Boolean, nullable=False),
        sa.Column("created_at", sa.Text, nullable=False),
        sa.Column("revoked_at", sa.Text),
        sa.UniqueConstraint("digest", name="api_keys_digest"),
    )
