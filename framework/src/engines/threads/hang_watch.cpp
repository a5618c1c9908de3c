#include "engines/threads/hang_watch.hpp"

#include <algorithm>

namespace jostle {

std::uint64_t HangWatch::progress() const {
  const SharedBatch::Control& control = *batch_.control;
  const std::size_t begun = control.begun;
  std::uint64_t sum = control.barrier.arrivals + (std::uint64_t{begun} << 40);
  for (std::size_t thread = 0; begun > 0 && thread < control.threads; ++thread) {
    sum += batch_.lane(thread, begun - 1).made;
  }
  return sum;
}

bool HangWatch::is_in_subject(std::size_t thread) const {
  const SharedBatch::Lane& lane = batch_.lane(thread, batch_.control->begun - 1);
  const std::uint32_t made = lane.made;
  if (thread >= batch_.control->threads || made == 0) return false;
  return std::atomic_ref(batch_.records[lane.first_record + made - 1].returned) == never;
}

std::optional<Hang> HangWatch::look() {
  if (const std::uint64_t progress = this->progress();
      progress != progress_ || batch_.control->begun == 0) {
    progress_ = progress;
    still_since_ = now();
    cpu_time_at_first_.clear();
    looks_asleep_ = 0;
    return std::nullopt;
  }
  // The subject's own helper threads count too: one of them may be about to wake a caller.
  const std::vector<pid_t> all = threads_of(child_);
  std::map<pid_t, bool> outside;
  for (std::size_t thread = 0; thread < batch_.workers.size(); ++thread) {
    const SharedBatch::Worker& worker = batch_.workers[thread];
    if (is_in_subject(thread)) continue;
    outside[worker.tid] =
        thread >= batch_.control->threads || worker.awaited > batch_.control->barrier.arrivals;
  }
  // With no call pending, the first thread is making or destroying an object.
  const bool in_a_call = outside.size() < batch_.workers.size();
  bool asleep = true;
  bool had_their_turn = true;
  // An equal share of the CPUs may be far less than the patience.
  const Seconds fair_turn =
      std::max(Seconds(0.02), patience_ / (2.0 * static_cast<double>(batch_.control->threads)));
  for (const pid_t tid : all) {
    const ThreadState state = state_of(child_, tid);
    const Seconds used =
        state.cpu_time - cpu_time_at_first_.try_emplace(tid, state.cpu_time).first->second;
    if (outside.contains(tid) && (in_a_call || tid != batch_.workers[0].tid)) {
      // Unless it is at the barrier, it has yet to get a CPU for its next call.
      const bool parked = outside.at(tid);
      asleep &= parked;
      had_their_turn &= parked;
    } else {
      asleep &= state.asleep_for_good;
      had_their_turn &= !state.runnable || used >= fair_turn;
    }
  }
  constexpr unsigned looks_needed = 4;
  looks_asleep_ = asleep && in_a_call ? looks_asleep_ + 1 : 0;
  if (progress() != progress_) return std::nullopt;
  if (looks_asleep_ >= looks_needed) return Hang::asleep;
  if (had_their_turn && still_for() >= patience_) return Hang::stalled;
  return std::nullopt;
}

}  // namespace jostle
