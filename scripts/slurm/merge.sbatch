#!/usr/bin/env bash
#SBATCH --job-name=jostle-report
#SBATCH --output=report.log
# Merges the shards: JOSTLE DIR
set -euo pipefail
status=0
for report in report.html junit.xml report.csv; do
  "$1" report "$2" --out "$2/$report" || status=$?
done
exit "$status"
