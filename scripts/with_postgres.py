"""`python -m scripts.with_postgres COMMAND...` runs it with TEST_POSTGRES_URL at a new cluster."""

import os
import subprocess
import sys

from benchmarks.postgres import running_cluster

if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    with running_cluster() as cluster:
        status = subprocess.call(sys.argv[1:], env={**os.environ, "TEST_POSTGRES_URL": cluster.url})
    sys.exit(status)
