#include "soak/journal.hpp"

#include <fcntl.h>
#include <sys/file.h>

#include <cstring>
#include <filesystem>
#include <sstream>
#include <thread>

#include "result/result_json.hpp"
#include "result/verdicts.hpp"
#include "support/checksum.hpp"
#include "support/error.hpp"
#include "support/files.hpp"

namespace jostle {
namespace {

constexpr std::string_view journal_magic = "jostle-journal ";
constexpr std::string_view journal_version = "1";
constexpr std::size_t checksum_digits = 16;

std::string sealed(std::string_view record) {
  return fmt::format("{:016x} {}\n", checksum(record), record);
}

std::string begun_record(std::uint64_t jobs, Seconds elapsed) {
  return fmt::format("begun {:.3f} {}", elapsed.count(), jobs);
}
std::string result_record(const Result& result, Seconds elapsed) {
  return fmt::format("result {:.3f} {}", elapsed.count(), to_json_line(result));
}

void take_lock(const Descriptor& lock, const std::string& folder) {
  if (lock.get() < 0) reject("cannot write in {}: {}", folder, std::strerror(errno));
  // A campaign that was just killed may need a moment to let go.
  for (const Instant last = after(Seconds(0.5)); flock(lock.get(), LOCK_EX | LOCK_NB) != 0;
       std::this_thread::sleep_for(std::chrono::milliseconds(10))) {
    if (errno != EWOULDBLOCK) reject("cannot lock {}: {}", folder, std::strerror(errno));
    if (now() > last) reject("another campaign is running in {}", folder);
  }
}

}  // namespace

Journal::Journal(const std::string& folder, CampaignIdentity fresh)
    : path_(folder + "/journal"),
      lock_(open((folder + "/lock").c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666)),
      identity_(fresh) {
  take_lock(lock_, folder);
  if (std::filesystem::exists(path_)) {
    read();
  } else {
    rewrite();
  }
}

void Journal::read() {
  try {
    const BigVector<char> bytes = read_file(path_);
    std::string_view rest(bytes.data(), bytes.size());
    const std::string_view header = rest.substr(0, rest.find('\n'));
    if (!header.starts_with(journal_magic) || header.size() == rest.size())
      reject("this is not a soak journal");
    if (header.substr(journal_magic.size()) != journal_version) {
      reject("the journal has format version {}; this jostle reads version {}",
             excerpt_of(header.substr(journal_magic.size())), journal_version);
    }
    rest.remove_prefix(header.size() + 1);
    identity_.shards = 0;
    for (std::size_t end = 0; (end = rest.find('\n')) != std::string_view::npos;
         rest.remove_prefix(end + 1)) {
      const std::string_view record =
          rest.substr(0, end).substr(std::min(end, checksum_digits + 1));
      if (rest.starts_with(sealed(record))) {
        apply(record);
      } else {
        ++lost_records_;
      }
    }
    if (identity_.shards == 0)
      reject("its first record is damaged, so its seeds are not known; use another --out");
    // What follows the last line end is a torn record, which the next one overwrites.
    size_ = bytes.size() - rest.size();
  } catch (const InputError& error) {
    throw InputError(error.in_file(path_));
  }
  file_ = std::make_unique<Descriptor>(open(path_.c_str(), O_WRONLY | O_APPEND | O_CLOEXEC));
  if (file_->get() < 0 || ftruncate(file_->get(), static_cast<off_t>(size_)) != 0)
    reject("cannot write {}: {}", path_, std::strerror(errno));
  if (lost_records_ == 0) return;
  // A lost record may have begun jobs. No wave has this many.
  jobs_begun_ += lost_records_ << 16;
  std::error_code ignored;
  std::filesystem::copy_file(path_, path_ + ".damaged",
                             std::filesystem::copy_options::overwrite_existing, ignored);
  rewrite();
}

void Journal::apply(std::string_view record) {
  const std::size_t json = std::min(record.size(), record.find('{'));
  std::istringstream fields{std::string(record.substr(0, json))};
  std::string kind;
  double elapsed = 0;
  fields >> kind;
  if (kind == "campaign") {
    fields >> identity_.seed >> identity_.shard >> identity_.shards;
    return;
  }
  fields >> elapsed;
  elapsed_ = std::max(elapsed_, Seconds(elapsed));
  if (kind == "begun") fields >> jobs_begun_;
  if (kind == "result") absorb(parse_result(record.substr(json)));
}

void Journal::absorb(Result result) {
  constexpr std::size_t most_warnings = 8;
  const auto [entry, is_first] = totals_.try_emplace(result.name, result);
  Result& total = entry->second;
  if (!is_first) {
    if (!result.model.empty()) {
      total.model = result.model;
      total.claims = result.claims;
    }
    total.merge(std::move(result));
  }
  total.warnings.resize(std::min(total.warnings.size(), most_warnings));
  settle_verdicts(total);
}

void Journal::append(const std::string& record) {
  const std::string line = sealed(record);
  if (!write_all(file_->get(), line) || fdatasync(file_->get()) != 0) {
    const int cause = errno;
    // If even this fails, the next reader sees a torn record.
    [[maybe_unused]] const int ignored = ftruncate(file_->get(), static_cast<off_t>(size_));
    reject("cannot write {}: {}. The same command resumes once that is mended", path_,
           std::strerror(cause));
  }
  size_ += line.size();
}

void Journal::begin_jobs(std::uint64_t count, Seconds elapsed) {
  constexpr std::size_t slack = std::size_t{2} << 20;
  if (size_ > 2 * size_when_rewritten_ + slack) rewrite();
  append(begun_record(jobs_begun_ + count, elapsed));
  jobs_begun_ += count;
  elapsed_ = elapsed;
}

void Journal::add(Result result, Seconds elapsed) {
  const std::string record = result_record(result, elapsed);
  absorb(std::move(result));
  elapsed_ = elapsed;
  append(record);
}

/// Replaces the records by their totals, so that the file stays small.
void Journal::rewrite() {
  std::string text = fmt::format("{}{}\n", journal_magic, journal_version);
  text +=
      sealed(fmt::format("campaign {} {} {}", identity_.seed, identity_.shard, identity_.shards));
  text += sealed(begun_record(jobs_begun_, elapsed_));
  for (const auto& [name, total] : totals_) text += sealed(result_record(total, elapsed_));
  const std::string draft = path_ + ".part";
  auto file = std::make_unique<Descriptor>(
      open(draft.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_APPEND | O_CLOEXEC, 0666));
  if (file->get() < 0 || !write_all(file->get(), text) || fsync(file->get()) != 0 ||
      rename(draft.c_str(), path_.c_str()) != 0) {
    const int cause = errno;
    unlink(draft.c_str());
    reject("cannot write {}: {}", path_, std::strerror(cause));
  }
  fsync(Descriptor(open(std::filesystem::path(path_).parent_path().c_str(), O_RDONLY | O_CLOEXEC))
            .get());
  file_ = std::move(file);
  size_ = size_when_rewritten_ = text.size();
}

}  // namespace jostle
