// Two threads use one object through the C or C++ library: under a lock, and with none.
#include <array>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <ctime>
#include <jostle/program.hpp>
#include <list>
#include <map>
#include <mutex>
#include <sstream>
#include <string>
#include <thread>

namespace {

struct Shared {
  std::array<char, 32> text{"12 34"};
  std::list<int> list{1, 2};
  std::list<int> other_list{3};
  std::map<int, int> map{{1, 1}, {3, 3}, {5, 5}};
  std::map<int, int>::iterator second = std::next(map.begin());
  std::string string;
  std::ostringstream stream;
  int number = 0;
};

using Use = void (*)(Shared&);

void keep(long value) { asm volatile("" : : "r"(value)); }

// In each pair, the library makes at least one of the two accesses that conflict.
const std::map<std::string, std::array<Use, 2>> pairs{
    {"snprintf",
     {[](Shared& s) { std::snprintf(s.text.data(), s.text.size(), "%d", s.number); },
      [](Shared& s) { keep(s.text[1]); }}},
    {"format",
     {[](Shared& s) { keep(std::snprintf(nullptr, 0, "%g %.*s", 1.0, 3, s.text.data())); },
      [](Shared& s) { s.text[2] = '5'; }}},
    {"sscanf",
     {[](Shared& s) { keep(std::sscanf(s.text.data(), "%*d %d", &s.number)); },
      [](Shared& s) { keep(s.number); }}},
    {"strtol",
     {[](Shared& s) { keep(std::strtol(s.text.data(), nullptr, 10)); },
      [](Shared& s) { s.text[0] = '7'; }}},
    {"strftime",
     {[](Shared& s) {
        const std::tm date{};
        keep(static_cast<long>(std::strftime(s.text.data(), 9, "%Y", &date)));
      },
      [](Shared& s) { keep(s.text[0]); }}},
    {"getenv",
     {[](Shared& /*s*/) { unsetenv("ABSENT"); },
      [](Shared& /*s*/) { keep(std::getenv("ABSENT") == nullptr ? 0 : 1); }}},
    {"list",
     {[](Shared& s) { s.list.splice(s.list.end(), s.other_list, s.other_list.begin()); },
      [](Shared& s) { keep(s.list.back()); }}},
    {"map",
     {[](Shared& s) { s.map.emplace(4, 4); }, [](Shared& s) { keep(std::next(s.second)->first); }}},
    {"string",
     {[](Shared& s) { s.string.insert(0, 3, 'a'); },
      [](Shared& s) { keep(static_cast<long>(s.string.find('a'))); }}},
    {"stream", {[](Shared& s) { s.stream << 1; }, [](Shared& s) { s.stream << 2; }}},
};

void use_side_by_side(const std::array<Use, 2>& uses, bool locks) {
  Shared shared;
  std::mutex mutex;
  const auto use = [&](Use each) {
    const auto guard = locks ? std::unique_lock(mutex) : std::unique_lock<std::mutex>();
    each(shared);
  };
  const std::jthread other(use, uses[0]);
  use(uses[1]);
}

/// Real threads may crash on these.
jostle::Scenario racing(const char* name) {
  const std::array<Use, 2> uses = pairs.at(std::strchr(name, '-') + 1);
  return jostle::Program(name, [uses] { use_side_by_side(uses, false); })
      .violates(jostle::race_free)
      .known_to_violate(jostle::crash_free);
}

[[maybe_unused]] const std::array<jostle::Scenario, 12> scenarios{
    racing("broken-snprintf"),
    racing("broken-format"),
    racing("broken-sscanf"),
    racing("broken-strtol"),
    racing("broken-strftime"),
    racing("broken-getenv"),
    racing("broken-list"),
    racing("broken-map"),
    racing("broken-string"),
    racing("broken-stream"),
    jostle::Program("sound-locked",
                    [] {
                      for (const auto& [name, uses] : pairs) use_side_by_side(uses, true);
                    })
        .claims(jostle::race_free),
    // Each call stops short of the byte that the other thread writes.
    jostle::Program("sound-apart",
                    [] {
                      use_side_by_side({[](Shared& s) {
                                          keep(std::strtol(s.text.data(), nullptr, 10) +
                                               std::snprintf(nullptr, 0, "%.3s", s.text.data()));
                                        },
                                        [](Shared& s) { s.text[4] = '5'; }},
                                       false);
                    })
        .claims(jostle::race_free),
};

}  // namespace
