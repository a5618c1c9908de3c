#!/usr/bin/env bash
#SBATCH --job-name=jostle-soak
#SBATCH --nodes=1
#SBATCH --exclusive
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --output=shard%a.log
# One shard: JOSTLE SHARDS SOAK-ARGUMENT... After a requeue the same command resumes from the journal.
# With exec, the SIGTERM that Slurm sends first reaches the campaign itself.
set -euo pipefail
exec "$1" soak --shard "${SLURM_ARRAY_TASK_ID:?}/$2" "${@:3}"
