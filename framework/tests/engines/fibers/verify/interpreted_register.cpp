// A register whose write and read are the two pieces of code of a program file.
#include <array>
#include <atomic>
#include <jostle/jostle.hpp>

#include "program_file.hpp"

namespace {

const auto programs = program_file::read_programs();

class Interpreted {
 public:
  void write(int value) { run(programs.at(0).at(0), value); }
  int read() { return run(programs.at(0).at(1), 0); }

 private:
  int run(const program_file::Code& code, int held) {
    for (const program_file::Instruction& instruction : code) {
      std::atomic<int>& cell = cells_.at(instruction.cell);
      if (instruction.code == 'w') {
        cell = held;
      } else if (instruction.code == 'x') {
        held = cell.exchange(held);
      } else if (const int found = cell; instruction.code == 'r' || found != 0) {
        held = found;
      }
    }
    return held;
  }

  std::array<std::atomic<int>, 3> cells_{};
};

const jostle::Scenario scenario = jostle::Register<Interpreted>("interpreted-register")
                                      .write(&Interpreted::write)
                                      .read(&Interpreted::read);

}  // namespace
