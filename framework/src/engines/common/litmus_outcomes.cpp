#include "engines/common/litmus_outcomes.hpp"

#include "check/history_checker.hpp"
#include "check/models/bind.hpp"
#include "history/builder.hpp"
#include "support/error.hpp"

namespace jostle {

using detail::LitmusState;

void detail::note_access(LitmusState& state, std::size_t thread, LitmusState::Access access) {
  LitmusState::Log& log = state.logs[thread];
  // A loop that reads the same value again says nothing new.
  if (!access.writes && log.count > 0 && log.count <= log.accesses.size() &&
      log.accesses[log.count - 1] == access)
    return;
  if (log.count < log.accesses.size()) log.accesses[log.count] = access;
  ++log.count;
}

LitmusRuns::Sort& LitmusRuns::add(const LitmusState& state) {
  std::uint64_t hash = 0;
  for (const LitmusState::Log& log : std::span(state.logs).first(threads_)) {
    if (log.count > log.accesses.size())
      reject("a thread of a litmus program may make at most {} accesses and prints",
             log.accesses.size());
    hash = mix(hash + log.count + 1);
    for (const LitmusState::Access& access : std::span(log.accesses).first(log.count)) {
      hash =
          mix(hash + (std::uint64_t{static_cast<std::uint32_t>(access.value)} << 16 |
                      std::uint64_t{access.writes} << 8 | static_cast<unsigned char>(access.name)));
    }
  }
  auto known = sorts_.find(hash);
  if (known == sorts_.end()) known = sorts_.emplace(hash, judge(state)).first;
  ++known->second.count;
  return known->second;
}

LitmusRuns::Sort LitmusRuns::judge(const LitmusState& state) const {
  HistoryBuilder builder;
  std::vector<std::string> printed;
  for (std::size_t thread = 0; thread < threads_; ++thread) {
    const std::uint32_t caller = builder.threads.intern(thread_name(thread));
    std::vector<std::string> values;
    Time time = 0;
    for (const LitmusState::Access& access :
         std::span(state.logs[thread].accesses).first(state.logs[thread].count)) {
      if (access.name == LitmusState::output) {
        values.push_back(std::to_string(access.value));
        continue;
      }
      if (access.name < 'a' || access.name > 'z')
        reject("a litmus variable must be named 'a' to 'z', not {}", excerpt_of({&access.name, 1}));
      Call& call = builder.add_call(0);
      call.invoked = ++time;
      call.returned = ++time;
      call.thread = caller;
      call.object = builder.objects.intern({&access.name, 1});
      call.method = builder.method(access.writes ? "write" : "read", 0);
      call.response = Value::done();
      (access.writes ? call.arguments[0] : call.response) = Value::number(access.value);
    }
    if (!values.empty()) printed.push_back(thread_name(thread) + ":" + join(values, ","));
  }
  auto history = std::make_shared<History>(builder.finish());
  history->timed = false;
  history->model = "register";
  settle_order(*history);
  HistoryChecker analyzer(*history, bind_to_models(*history));
  const bool holds =
      analyzer.decide(Condition::sequentially_consistent, {}).verdict != Verdict::violated;
  return {printed.empty() ? "nothing" : join(printed, " "), holds, history,
          holds ? Witness() : analyzer.witness(Condition::sequentially_consistent, {}),
          Seconds(now() - start_).count()};
}

}  // namespace jostle
