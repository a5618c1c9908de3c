#pragma once

#include <cstdlib>
#include <fstream>
#include <vector>

// The small programs that tests/cli/verify_test.py writes to the file named by PROGRAMS.
namespace program_file {

struct Instruction {
  char code = 0;
  std::size_t cell = 0;
  int value = 0;
};
using Code = std::vector<Instruction>;

inline std::vector<std::vector<Code>> read_programs() {
  const char* path = std::getenv("PROGRAMS");
  std::ifstream file(path == nullptr ? "" : path);
  std::vector<std::vector<Code>> programs;
  for (Instruction next; file >> next.code >> next.cell >> next.value;) {
    if (next.code == 'P') programs.emplace_back();
    if (next.code == 'T') programs.back().emplace_back();
    if (next.code != 'P' && next.code != 'T') programs.back().back().push_back(next);
  }
  return programs;
}

}  // namespace program_file
