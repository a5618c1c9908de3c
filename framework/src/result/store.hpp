#pragma once

#include <string>
#include <vector>

#include "result/result.hpp"

// Results on disk: NAME.json, and beside it the histories that it refers to.
namespace jostle {

/// A name as part of a file name. Different names stay different.
std::string file_stem(std::string_view name);

/// Saves the histories of the findings, notes their files in the result, and saves that.
void store_result(Result& result, const std::string& folder);

struct StoredResults {
  /// The `history_file` of each finding has its folder in front.
  std::vector<Result> results;
  /// For each file that was skipped, its path and the cause.
  std::vector<std::string> errors;
};

/// Reads result files, and every .json file in and below folders, in the order of their paths.
StoredResults load_results(const std::vector<std::string>& paths);

}  // namespace jostle
