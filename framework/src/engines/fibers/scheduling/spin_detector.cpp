#include "engines/fibers/scheduling/spin_detector.hpp"

#include "engines/common/unwinding.hpp"
#include "support/random.hpp"

namespace jostle {

bool SpinDetector::suspect(Thread& thread, std::uint32_t number, const void* pc) {
  // More than the spins that common locks make before they sleep.
  constexpr std::uint16_t most_times_let_off = 64;
  // Each takes a hash of the stack. This many find a state that comes back every 64th time.
  constexpr std::uint64_t proof_attempts = 130;
  thread.forget_reads();
  if (lets_off_ && stalls_ == 0) {
    if (std::exchange(thread.let_off_in, epoch_) != epoch_) thread.times_let_off = 0;
    if (++thread.times_let_off <= most_times_let_off) return false;
  }
  thread.suspected_in = epoch_;
  if (stalls_ < first_proof) {
    thread.is_proven = false;
  } else if (stalls_ < first_proof + proof_attempts && !thread.is_proven) {
    if (stalls_ == first_proof) thread.note_effect();
    thread.is_proven = repeats(thread, number, pc);
  }
  return true;
}

bool SpinDetector::repeats(Thread& thread, std::uint32_t number, const void* pc) {
  if (number >= visits_.size()) visits_.resize(number + 1);
  std::vector<Visit>& visits = visits_[number];
  if (!std::exchange(thread.has_visits, true)) visits.clear();
  const auto is_here = [&](const Visit& each) { return each.pc == pc; };
  const std::ptrdiff_t iterations = std::ranges::count_if(visits, is_here);
  std::uint64_t state = 0;
  // A retry after a failed CAS is seldom a spin.
  if (iterations > (thread.found == 0 ? 0 : 1)) {
    const std::optional<std::uint64_t> stack = hash_of_caller(pc, contexts_.own_stack());
    if (stack)
      state = mix(*stack + static_cast<std::uint64_t>(thread.locks) + mix(thread.found)) | 1;
    // It must not be stopped with a lock that its loop gives back.
    for (std::size_t i = visits.size();
         stack && i-- > 0 && visits[i].locks_held >= thread.locks_held;) {
      if (is_here(visits[i]) && visits[i].state == state) return true;
    }
  }
  visits.emplace_back() = {pc, state, thread.locks_held};
  return false;
}

}  // namespace jostle
