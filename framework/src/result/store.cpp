#include "result/store.hpp"

#include <algorithm>
#include <cctype>
#include <filesystem>
#include <set>

#include "history/binary.hpp"
#include "history/encoding.hpp"
#include "result/result_json.hpp"
#include "support/checksum.hpp"
#include "support/error.hpp"
#include "support/files.hpp"
#include "support/text.hpp"

namespace jostle {
namespace {

namespace fs = std::filesystem;

std::vector<fs::path> result_files(const fs::path& path) {
  if (!fs::is_directory(path)) return {path};
  std::vector<fs::path> files;
  for (const fs::directory_entry& entry : fs::recursive_directory_iterator(path)) {
    if (entry.path().extension() == ".json" && !entry.is_directory()) files.push_back(entry.path());
  }
  if (files.empty()) reject("the folder holds no results; a scenario writes them with --out");
  std::ranges::sort(files);
  return files;
}

template <class F>
void noting_errors(const std::string& path, StoredResults& stored, const F& work) {
  try {
    work();
  } catch (const InputError& error) {
    stored.errors.push_back(error.in_file(path));
  } catch (const fs::filesystem_error& error) {
    stored.errors.push_back(fmt::format("{}: {}", printable(path), error.code().message()));
  }
}

}  // namespace

std::string file_stem(std::string_view name) {
  constexpr std::size_t longest = 100;
  std::string stem(name.substr(0, longest));
  std::ranges::replace_if(
      stem, [](unsigned char c) { return std::isalnum(c) == 0 && c != '-' && c != '_'; }, '_');
  return stem == name ? stem : fmt::format("{}-{:08x}", stem, checksum(name) >> 32);
}

void store_result(Result& result, const std::string& folder) {
  const std::string stem = file_stem(result.name);
  for (Finding& finding : result.findings) {
    if (!finding.history || finding.history->calls.empty()) continue;
    finding.history_file = fmt::format("{}.{}.jostle", stem, key_of(finding.kind));
    write_file(folder + "/" + finding.history_file, write_binary(*finding.history));
  }
  write_file(fmt::format("{}/{}{}.json", folder, stem, result.is_bench ? ".bench" : ""),
             to_json_line(result) + "\n");
}

StoredResults load_results(const std::vector<std::string>& paths) {
  StoredResults stored;
  std::set<fs::path> seen;
  for (const std::string& path : paths) {
    noting_errors(path, stored, [&] {
      for (const fs::path& file : result_files(path)) {
        if (!seen.insert(fs::weakly_canonical(file)).second) continue;
        noting_errors(file, stored, [&] {
          BigVector<char> bytes = read_file(file);
          for (Finding& finding :
               stored.results.emplace_back(parse_result(decode_text(bytes))).findings) {
            if (!finding.history_file.empty())
              finding.history_file = file.parent_path() / fs::path(finding.history_file).filename();
          }
        });
      }
    });
  }
  return stored;
}

}  // namespace jostle
