#include "check/search/search.hpp"

#include <algorithm>

namespace jostle {
namespace {

constexpr std::string_view by_search = "search";

/// No machine uses this place, which is no value's.
Fingerprint term_of_call(std::uint32_t index) {
  // Two of SplitMix64's outputs, which take half the time of Fingerprint::of.
  constexpr std::uint64_t increment = 0x9e3779b97f4a7c15;
  return {mix((2 * std::uint64_t{index} + 1) * increment),
          mix((2 * std::uint64_t{index} + 2) * increment)};
}

bool same_effect(const Call& a, const Call& b) {
  return a.arguments == b.arguments && a.response == b.response && a.method == b.method &&
         a.object == b.object && a.given == b.given;
}

}  // namespace

Decision Search::run(const Part& part, Machine& machine, const Budget& budget,
                     const SearchSettings& settings) {
  part_ = part;
  machine_ = &machine;
  lookahead_ = settings.lookahead;
  frontier_.reset(part);
  dead_ends_.clear();
  frames_.clear();
  choices_.clear();
  path_.clear();
  longest_.clear();
  stuck_.clear();
  taken_ = {};
  finished_taken_ = longest_finished_ = agreeing_ = 0;

  constexpr std::uint64_t work_between_checks = 4096;
  std::uint64_t next_check = std::min(work_between_checks, settings.work);
  std::size_t furthest = 0;
  std::uint64_t work_at_furthest = 0;
  while (!frontier_.finished()) {
    if (frontier_.work() >= next_check) {
      next_check = frontier_.work() + work_between_checks;
      if (finished_taken_ > furthest) work_at_furthest = frontier_.work();
      furthest = std::max(furthest, finished_taken_);
      if (frontier_.work() >= settings.work || now() >= budget.deadline ||
          frontier_.work() - work_at_furthest >= settings.patience) {
        return {Verdict::unknown, out_of_time, {}, stuck_};
      }
      if (bytes() > budget.bytes) return {Verdict::unknown, out_of_memory, {}, stuck_};
    }
    open_frame();
    if (frames_.back().forced) continue;
    while (frames_.back().forced || !advance()) {
      retreat();
      if (frames_.empty()) {
        return {Verdict::violated, by_search, settings.wants_order ? longest_ : Indices(), stuck_};
      }
    }
  }
  return {Verdict::holds, by_search, settings.wants_order ? path_ : Indices()};
}

/// Lists the choices at the current position. A forced frame has already taken its one choice.
void Search::open_frame() {
  const std::size_t first = choices_.size();
  frames_.push_back({first, first, false});
  frontier_.collect(choices_);
  std::size_t kept = first;
  for (std::size_t i = first; i < choices_.size(); ++i) {
    const std::uint32_t index = choices_[i];
    if (!observes(part_.calls[index])) {
      choices_[kept++] = index;
    } else if (try_take(index)) {
      // A call that changes nothing is never worse for being taken early.
      choices_.resize(first);
      frames_.back().forced = true;
      return;
    }
  }
  if (dead_ends_.covers(position(), frontier_.pending_taken())) {
    choices_.resize(first);
    return;
  }
  choices_.resize(kept);
  // The call that returned first most likely took effect first.
  const auto begin = choices_.begin() + static_cast<std::ptrdiff_t>(first);
  std::sort(begin, choices_.end(), [&](std::uint32_t a, std::uint32_t b) {
    const Time x = lookahead_ != nullptr ? lookahead_->due(a) : part_.calls[a].returned;
    const Time y = lookahead_ != nullptr ? lookahead_->due(b) : part_.calls[b].returned;
    return x != y ? x < y : a < b;
  });
  frontier_.collect_pending(choices_);
}

/// Takes the top frame's next choice that is legal.
bool Search::advance() {
  Frame& frame = frames_.back();
  while (frame.next_choice < choices_.size()) {
    const std::size_t choice = frame.next_choice++;
    if (!has_earlier_twin(frame, choice) && try_take(choices_[choice])) return true;
  }
  return false;
}

/// Two equal calls that may both come next can trade places in any order, so only the one that
/// returns first needs trying. With program order their successors differ, and both are tried.
bool Search::has_earlier_twin(const Frame& frame, std::size_t choice) const {
  constexpr std::size_t most_compared = 64;
  const Call& call = part_.calls[choices_[choice]];
  if (part_.program_order && !call.pending()) return false;
  const std::size_t end = std::min(choice, frame.first_choice + most_compared);
  for (std::size_t i = frame.first_choice; i < end; ++i) {
    if (same_effect(call, part_.calls[choices_[i]]) &&
        (part_.spans.empty() ||
         part_.spans[choices_[i]].last <= part_.spans[choices_[choice]].last)) {
      return true;
    }
  }
  return false;
}

void Search::retreat() {
  const Frame frame = frames_.back();
  frames_.pop_back();
  if (!frame.forced) {
    if (stuck_.empty() || finished_taken_ > longest_finished_) note_dead_end();
    if (choices_.size() > frame.first_choice) dead_ends_.add(position(), frontier_.pending_taken());
  }
  choices_.resize(frame.first_choice);
  if (!path_.empty()) put_back(path_.back());
}

void Search::note_dead_end() {
  longest_finished_ = finished_taken_;
  longest_.resize(agreeing_);
  longest_.insert(longest_.end(), path_.begin() + static_cast<std::ptrdiff_t>(agreeing_),
                  path_.end());
  agreeing_ = path_.size();
  stuck_.clear();
  frontier_.collect(stuck_);
}

bool Search::try_take(std::uint32_t index) {
  const Call& call = part_.calls[index];
  const Fingerprint before = machine_->fingerprint();
  const Value response = machine_->apply(call);
  // A pending call that changes nothing may as well be dropped.
  const bool legal = call.pending() ? !response.is_none() && machine_->fingerprint() != before
                                    : response == call.response;
  if (!legal || (lookahead_ != nullptr && !lookahead_->admit(index))) {
    machine_->undo();
    return false;
  }
  frontier_.take(index);
  path_.push_back(index);
  if (!call.pending()) {
    taken_ += term_of_call(index);
    ++finished_taken_;
  }
  return true;
}

void Search::put_back(std::uint32_t index) {
  path_.pop_back();
  agreeing_ = std::min(agreeing_, path_.size());
  frontier_.put_back(index);
  if (lookahead_ != nullptr) lookahead_->retract(index);
  machine_->undo();
  if (!part_.calls[index].pending()) {
    taken_ -= term_of_call(index);
    --finished_taken_;
  }
}

std::size_t Search::bytes() const {
  return dead_ends_.bytes() + machine_->bytes() + 2 * choices_.size() * sizeof(std::uint32_t);
}

}  // namespace jostle
