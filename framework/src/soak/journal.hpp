#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "result/result.hpp"
#include "support/descriptor.hpp"

namespace jostle {

/// What a campaign must keep from one run to the next, or its seeds could repeat.
struct CampaignIdentity {
  std::uint64_t seed = 0;
  std::uint64_t shard = 0;
  std::uint64_t shards = 1;
  bool operator==(const CampaignIdentity&) const = default;
};

/// All that a campaign has done. Each change is on disk before it counts. docs/soak.md gives the
/// format. It holds a lock on its folder for as long as it lives.
class Journal {
 public:
  /// Reads the folder's journal, or starts one with this identity.
  Journal(const std::string& folder, CampaignIdentity fresh);

  const CampaignIdentity& identity() const { return identity_; }
  /// The jobs that may have been started, whether or not they ended.
  std::uint64_t jobs_begun() const { return jobs_begun_; }
  Seconds elapsed() const { return elapsed_; }
  /// By scenario.
  const ByName<Result>& totals() const { return totals_; }
  /// Records that were damaged, other than a torn last one.
  std::size_t lost_records() const { return lost_records_; }

  // If these cannot write, they reject, and leave the file as it was. A result still joins the
  // totals.
  void begin_jobs(std::uint64_t count, Seconds elapsed);
  void add(Result result, Seconds elapsed);

 private:
  void read();
  void apply(std::string_view record);
  void absorb(Result result);
  void append(const std::string& record);
  void rewrite();

  std::string path_;
  Descriptor lock_;
  std::unique_ptr<Descriptor> file_;
  std::size_t size_ = 0;
  std::size_t size_when_rewritten_ = 0;
  CampaignIdentity identity_;
  std::uint64_t jobs_begun_ = 0;
  Seconds elapsed_{0};
  ByName<Result> totals_;
  std::size_t lost_records_ = 0;
};

}  // namespace jostle
