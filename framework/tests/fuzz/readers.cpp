// A libFuzzer target: any bytes give a history or an InputError, and a history can be checked,
// explained and written. scripts/fuzz builds and runs it.
#include <cstdlib>

#include "check/history_checker.hpp"
#include "check/models/bind.hpp"
#include "history/binary.hpp"
#include "history/load.hpp"
#include "report/timeline.hpp"
#include "support/error.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace jostle;
  try {
    History history = parse_history(std::string_view(reinterpret_cast<const char*>(data), size));
    const std::string stored = write_binary(history);
    if (write_binary(read_binary(stored)) != stored) std::abort();
    const Models models = bind_to_models(history);
    HistoryChecker analyzer(history, models, {size % 2 * 48, 2});
    for (const Condition condition : all_conditions) {
      const Budget budget{after(Seconds(0.01))};
      if (analyzer.decide(condition, budget, true).verdict == Verdict::violated)
        timeline(analyzer.witness(condition, budget));
    }
  } catch (const InputError&) {
    return 0;
  }
  return 0;
}
