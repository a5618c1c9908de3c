#include "report/formats/collection.hpp"

#include <algorithm>

#include "result/verdicts.hpp"

namespace jostle {
namespace {

std::string run_key(const Result& result) {
  const Provenance& from = result.provenance;
  return from.campaign.empty() ? from.started.substr(0, from.started.find('T')) + " " + from.commit
                               : from.campaign;
}

void add_to_series(Series& series, Result result) {
  const auto same_run = std::ranges::find(series.runs, run_key(result), run_key);
  // Speed goes with the latest verdicts, whenever it was measured.
  if (result.is_bench && !series.runs.empty()) {
    (same_run == series.runs.end() ? series.runs.back() : *same_run).speed =
        std::move(result.speed);
  } else if (same_run == series.runs.end() || !result.is_scenario) {
    series.runs.push_back(std::move(result));
  } else {
    same_run->claims = result.claims;
    same_run->merge(std::move(result));
    settle_verdicts(*same_run);
  }
}

}  // namespace

std::vector<Series> collect(std::vector<Result> results) {
  std::ranges::stable_sort(results, {}, [](const Result& result) {
    return std::tie(result.name, result.is_bench, result.provenance.started);
  });
  std::vector<Series> all;
  for (Result& result : results) {
    if (all.empty() || all.back().latest().name != result.name) all.emplace_back();
    add_to_series(all.back(), std::move(result));
  }
  std::ranges::stable_sort(all, {}, [](const Series& series) {
    return std::pair(series.latest().model == "litmus", series.latest().model);
  });
  return all;
}

std::vector<Result> latest_runs(const std::vector<Series>& all) {
  std::vector<Result> results(all.size());
  std::ranges::transform(all, results.begin(), &Series::latest);
  return results;
}

}  // namespace jostle
