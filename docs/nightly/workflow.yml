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
      - run: scripts/run --time 1s
      - run: scripts/nightly --time 8h --keep 14 "$HOME/jostle-nights" build/bin/scenarios/*
      - if: always()
        run: cp "$HOME"/jostle-nights/{report.html,junit.xml} .
      - if: always()
        uses: actions/upload-artifact@v4
        with:
          name: soak-report
          path: |
            report.html
            junit.xml
