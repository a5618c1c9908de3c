# A GitHub Actions workflow for a runner that keeps its disk, so that nights can be compared.
name: Nightly soak
on:
  schedule:
    - cron: "0 22 * * *"
  workflow_dispatch:
concurrency: nightly-soak
jobs:
  soak:
    runs-on: self-hosted
    timeout-minutes: 540
    steps:
      - uses: actions/checkout@v4
      # It builds the scenarios. A broken claim or an open question is for the soak to settle.
      - run: scripts/run --time 1s || [[ $? == [13] ]]
      # So that a night that fails early uploads no report of the night before.
      - run: rm -f "$HOME"/jostle-nights/{report.html,junit.xml}
      - id: soak
        run: scripts/nightly --time 8h --keep 14 "$HOME/jostle-nights" build/bin/scenarios/*
      - id: reports
        if: always() && steps.soak.outcome != 'skipped'
        run: cp "$HOME"/jostle-nights/{report.html,junit.xml} .
      - if: always() && steps.reports.outcome == 'success'
        uses: actions/upload-artifact@v4
        with:
          name: soak-report
          path: |
            report.html
            junit.xml
