// Prints a linearizable interval list, for comparisons with other checkers.
#include <fmt/format.h>

#include <map>

#include "helpers/generator.hpp"

namespace jostle {
namespace {

/// The format has no failed inserts or removes, and `fastlin -x` wants each value inserted once
/// and no lookups.
void print_set(std::size_t calls, std::size_t threads, Random& random) {
  const auto timing = testing::generate(
      {.model = "counter", .methods = {"inc"}, .calls = calls, .threads = threads, .spread = 1000},
      random);
  std::vector<const Call*> in_effect_order(calls);
  for (const Call& call : timing.history.calls)
    in_effect_order[static_cast<std::size_t>(call.response.bits())] = &call;
  std::vector<std::uint64_t> present;
  std::uint64_t made = 0;
  const auto key = [](std::uint64_t number) { return number * 0x9e3779b1 & INT32_MAX; };
  for (const Call* call : in_effect_order) {
    const auto print = [&](std::string_view method, std::uint64_t number) {
      fmt::print("{} {} {} {}\n", method, key(number), 2 * call->invoked + 1,
                 2 * call->returned + 2);
    };
    const std::uint32_t choice = present.empty() ? 0 : random.below(2);
    if (choice == 0) {
      print("insert", present.emplace_back(++made));
      continue;
    }
    std::swap(present[random.below(present.size())], present.back());
    print("remove", present.back());
    present.pop_back();
  }
}

void print_container(const std::string& name, std::size_t calls, std::size_t threads,
                     Random& random) {
  const Model model = model_named(name);
  const auto sample = testing::generate({.model = name,
                                         .methods = {model.methods[0].name, model.methods[1].name},
                                         .calls = calls,
                                         .threads = threads,
                                         .spread = 1000},
                                        random);
  for (const Call& call : sample.history.calls) {
    fmt::print("{} {} {} {}\n", sample.history.methods[call.method],
               element_of(call).is_none() ? -1 : element_of(call).bits(), 2 * call.invoked + 1,
               2 * call.returned + 2);
  }
}

}  // namespace
}  // namespace jostle

int main(int argc, char** argv) {
  if (argc != 4) {
    std::fputs("usage: make-intervals queue|stack|priorityqueue|set CALLS THREADS\n", stderr);
    return 2;
  }
  const std::string name = argv[1];
  const std::size_t calls = std::stoul(argv[2]);
  const std::size_t threads = std::stoul(argv[3]);
  jostle::Random random(1);
  fmt::print("# {}\n", name);
  if (name == "set") {
    jostle::print_set(calls, threads, random);
  } else {
    jostle::print_container(name, calls, threads, random);
  }
}
