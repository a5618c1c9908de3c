// Runs the programs of a program file, each piece of code on a thread.
#include <array>
#include <atomic>
#include <jostle/program.hpp>
#include <mutex>
#include <thread>
#include <vector>

#include "program_file.hpp"

namespace {

using namespace program_file;

const std::vector<std::vector<Code>> programs = read_programs();

struct Machine {
  /// Gives what it read.
  int run(const Instruction& instruction) {
    std::atomic<int>& cell = cells.at(instruction.cell);
    int expected = 0;
    switch (instruction.code) {
      case 'r': return cell;
      case 'w': return cell = instruction.value, 0;
      case 'a': return cell.fetch_add(instruction.value);
      case 'c': return cell.compare_exchange_strong(expected, instruction.value), expected;
      case 'l': return mutex.lock(), 0;
      case 't': return mutex.try_lock() ? 0 : 1;
      case 'u': return mutex.unlock(), 0;
      default:
        while ((expected = cell) == 0) continue;
        return expected;
    }
  }

  std::array<std::atomic<int>, 2> cells{};
  std::mutex mutex;
};

const jostle::Scenario scenario = jostle::Program("interpreter", [] {
  const int number = jostle::choose(static_cast<int>(programs.size()));
  const std::vector<Code>& program = programs.at(static_cast<std::size_t>(number));
  Machine machine;
  std::array<int, 4> sums{};
  std::vector<std::thread> threads;
  threads.reserve(program.size());
  for (std::size_t i = 0; i < program.size(); ++i) {
    threads.emplace_back([&machine, &code = program[i], &sum = sums.at(i)] {
      for (std::size_t at = 0; at < code.size(); ++at) {
        const int read = machine.run(code[at]);
        sum = sum * 7 + read;
        // A read or a try that gives other than 0 skips some instructions.
        if (read != 0 && (code[at].code == 'r' || code[at].code == 't'))
          at += static_cast<std::size_t>(code[at].value);
      }
    });
  }
  for (std::thread& thread : threads) thread.join();
  for (const int value : {number, sums[0], sums[1], sums[2], sums[3], machine.cells[0].load(),
                          machine.cells[1].load()})
    jostle::print(value);
});

}  // namespace
